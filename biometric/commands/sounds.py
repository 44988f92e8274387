"""The command that writes the sounds to play."""

from typing import Annotated

from typer import Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import NewFolder
from biometric.support.errors import BiometricError

_RESPONSE_LAG_MS = 6.6
_LONGEST_MINUTES = 120


def stimuli(
    folder: NewFolder,
    f0: Annotated[float, Option("--f0", min=70, max=300, metavar="HZ", help="The vowels' F0.")] = 100.0,
    duration: Annotated[float, Option("--duration", "--duration-ms", min=40, max=2000, help="In ms.")] = 100.0,
    sequence: Annotated[
        float | None, Option(metavar="MINUTES", help="Write one WAV to play: sounds left, trigger pulses right.")
    ] = None,
    levels: Annotated[str, Option(metavar="KIND", help="Equal for all vowels: rms, or a-weighted.")] = "rms",
) -> Answer:
    """Write the FFR study's four vowels as WAV, with their protocol."""
    from biometric.readers.protocols import write_protocol
    from biometric.readers.writing import new_folder
    from biometric.stimuli.sequence import write_sequence
    from biometric.stimuli.vowels import DURATION_MS, FORMANTS, levels_dba, vowels_of, write_wav
    from biometric.values.protocol import ProtocolSpec

    if sequence is not None and not 0 < sequence <= _LONGEST_MINUTES:
        raise BiometricError(
            f"A sequence cannot last {sequence:g} minutes.", f"give more than 0 and at most {_LONGEST_MINUTES}."
        )
    end_ms = duration + _RESPONSE_LAG_MS
    # A protocol with a longer window than the default of `average` would refuse that command's sessions.
    window_ms = (0.0, end_ms) if duration <= DURATION_MS else None
    spec = ProtocolSpec(tuple(FORMANTS), f0, window_ms=window_ms, levels=levels, duration_ms=duration)
    waves, files = vowels_of(spec, f0), []
    new_folder(folder)
    warnings = ["The files are not calibrated in level. Measure it with a coupler before anyone listens."]
    if sequence is None:
        for name, samples in waves.items():
            for polarity, signed in (("condensation", samples), ("rarefaction", -samples)):
                write_wav(signed, path := folder / f"{name}_{polarity}.wav")
                files.append(str(path))
        wrote = f"Wrote {len(files)} WAV files to {folder}."
    else:
        sounds = write_sequence(waves, sequence, path := folder / "sequence.wav")
        files.append(str(path))
        wrote = f"Wrote {sounds:,} sounds to {path}: vowels on the left, trigger pulses on the right."
        warnings.append("The right channel has loud pulses for the amplifier. It must not go to an ear.")
    write_protocol(spec, protocol := folder / "protocol.toml")
    relative_dba = _relative_to_loudest(levels_dba(waves))
    loudest = max(relative_dba, key=relative_dba.__getitem__)
    lines: list[str | Table] = [
        wrote,
        Table(("Vowel", "Relative level, dBA"), [(name, f"{level:.1f}") for name, level in relative_dba.items()]),
        f"Calibrate on {loudest}: no vowel is louder.",
    ]
    if window_ms is None:
        lines.append(f"To use the whole response, average with --window 0 {end_ms:g}, from the first enrolment on.")
    lines.append(f"Next: biometric init --protocol {protocol}")
    data = {"files": files, "protocol": str(protocol), "f0_hz": f0, "levels": levels, "levels_dba": relative_dba}
    return Answer(data | {"calibrate_on": loudest, "warnings": warnings}, lines)


def _relative_to_loudest(levels_dba: dict[str, float]) -> dict[str, float]:
    """To 0.1 dB. Adding 0 turns −0.0 into 0.0."""
    return {name: round(level - max(levels_dba.values()), 1) + 0.0 for name, level in levels_dba.items()}
