"""The command that writes the sounds to play."""

from typing import Annotated

from typer import Option

from biometric.commands.execution import Answer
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
) -> Answer:
    """Write the FFR study's four vowels as WAV, with their protocol."""
    from biometric.readers.protocols import write_protocol
    from biometric.readers.writing import new_folder
    from biometric.stimuli.sequence import write_sequence
    from biometric.stimuli.vowels import synthesise, write_wav
    from biometric.values.protocol import ProtocolSpec

    if sequence is not None and not 0 < sequence <= _LONGEST_MINUTES:
        raise BiometricError(
            f"A sequence cannot last {sequence:g} minutes.", f"give more than 0 and at most {_LONGEST_MINUTES}."
        )
    waves, files = synthesise(f0, duration), []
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
    write_protocol(
        ProtocolSpec(tuple(waves), f0, window_ms=(0.0, duration + _RESPONSE_LAG_MS)),
        protocol := folder / "protocol.toml",
    )
    lines = [wrote, f"Next: biometric init --protocol {protocol}"]
    return Answer({"files": files, "protocol": str(protocol), "f0_hz": f0, "warnings": warnings}, lines)
