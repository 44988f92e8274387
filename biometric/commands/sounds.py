"""The command that writes the sounds to play."""

from typing import Annotated

from typer import Option

from biometric.commands.execution import Answer
from biometric.commands.options import NewFolder

_RESPONSE_LAG_MS = 6.6


def stimuli(
    folder: NewFolder,
    f0: Annotated[float, Option("--f0", min=70, max=300, metavar="HZ", help="The vowels' F0.")] = 100.0,
    duration: Annotated[float, Option("--duration", "--duration-ms", min=40, max=2000, help="In ms.")] = 100.0,
) -> Answer:
    """Write the FFR study's four vowels as WAV, with their protocol."""
    from biometric.protocol import ProtocolSpec
    from biometric.readers.protocols import write_protocol
    from biometric.readers.writing import new_folder
    from biometric.simulation.vowels import synthesise, write_wav

    waves, files = synthesise(f0, duration), []
    new_folder(folder)
    for name, samples in waves.items():
        for polarity, signed in (("condensation", samples), ("rarefaction", -samples)):
            write_wav(signed, path := folder / f"{name}_{polarity}.wav")
            files.append(str(path))
    write_protocol(
        ProtocolSpec(tuple(waves), f0, window_ms=(0.0, duration + _RESPONSE_LAG_MS)),
        protocol := folder / "protocol.toml",
    )
    lines = [f"Wrote {len(files)} WAV files to {folder}.", f"Next: biometric init --protocol {protocol}"]
    warnings = ["The files are not calibrated in level. Measure it with a coupler before anyone listens."]
    return Answer({"files": files, "protocol": str(protocol), "f0_hz": f0, "warnings": warnings}, lines)
