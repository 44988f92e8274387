"""The command that shows how a file is read."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from biometric.commands.execution import Answer, Table
from biometric.commands.options import Reading

_MOST_CHANNELS = 12
_STATED = {
    "variable": "Variable",
    "level_db": "Level (dB)",
    "frequency_hz": "Frequency (Hz)",
    "polarity": "Polarity",
    "ear": "Ear",
    "sweeps": "Sweeps",
    "date": "Date",
}
"""Columns that are shown only where some record has them."""


def inspect(file: Annotated[Path, Argument(help="Any recording.", show_default=False)], reading: Reading) -> Answer:
    """Describe a file as it is read."""
    from biometric.readers.contents import FileRecord
    from biometric.readers.files import read_file
    from biometric.readers.selection import select

    contents = read_file(file, options := reading.options())
    numbers = options.records or range(1, len(contents.records) + 1)
    records = []
    for number in numbers:
        [signal] = select(contents.records, replace(options, records=(number,)), str(file))
        record = replace(contents.records[number - 1], signal=signal)
        if options.channels:
            record = replace(record, first_uv=FileRecord.of(signal).first_uv)
        records.append(record.summary())
    stated = [key for key in _STATED if any(key in record for record in records)]
    rows = [
        (number, *_cells(record), *(_stated_cell(record.get(key, "-")) for key in stated))
        for number, record in zip(numbers, records)
    ]
    captions = ("Record", "Kind", "Rate (Hz)", "Samples", "Holds", "First (µV)", "Channels")
    table = Table((*captions, *(_STATED[key] for key in stated)), rows)
    data = {"format": contents.format, "records": records, "warnings": contents.notes}
    codes = [f"{code[:30]} ({count})" for code, count in records[0].get("events", {}).items()]
    lines: list[str | Table] = [f"{file}: {contents.format}", table]
    if codes:
        lines.append(f"Event codes: {', '.join(codes)}")
    return Answer(data, lines)


def _stated_cell(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _cells(record: dict[str, Any]) -> list[object]:
    channels = ", ".join(record["channel_names"][:_MOST_CHANNELS])
    if record["channels"] > _MOST_CHANNELS:
        channels += f" … ({record['channels']})"
    first_uv = "-" if record["first_uv"] is None else f"{record['first_uv']:.7g}"
    return [record["kind"], f"{record['rate_hz']:g}", record["samples"], record["holds"], first_uv, channels]
