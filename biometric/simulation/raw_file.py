"""Writes a simulated recording in BrainVision's format, a block at a time."""

from pathlib import Path

from biometric.values.session import Recording

_BLOCK = 1 << 18


def write_raw(recording: Recording, header: Path) -> None:
    """`header` is the .vhdr. The .eeg, and a .vmrk with no markers, go beside it."""
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    with data.open("wb") as file:
        for start in range(0, recording.samples, _BLOCK):
            file.write(recording.read(start, min(start + _BLOCK, recording.samples)).T.astype("<f4").tobytes())
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    _write_lines(markers, ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]"])
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"; SIMULATED: {recording.source}",
        *common,
        f"MarkerFile={markers.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(recording.channels)}",
        f"SamplingInterval={1e6 / recording.rate_hz}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{number}={name},,1,µV" for number, name in enumerate(recording.channels, 1)),
    ]
    _write_lines(header, lines)


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
