"""Bio-logic's "AEP to ASCII", tabbed or with commas. The bare layout is an ordinary table.

The first row of values names the patient. Nothing here looks at it.
"""

import re
from dataclasses import replace

from biometric.readers.contents import Acquisition, Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates
from biometric.readers.parsing.columns import Column, build_response, parse_caption
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.units import to_microvolts
from biometric.support.errors import BiometricError

_BANK = re.compile(r"chan\s*\d+\s*bank\s*\d+", re.IGNORECASE)
_START = re.compile(r'\s*"?\s*patient\s*id\b', re.IGNORECASE)
_MOST_HEADER_ROWS = 80
_FIRST_DERIVED_BANK = 10
"""This bank is the mean of those below it."""


def recognises(sheet: Sheet) -> bool:
    return _settings_row(sheet, range(len(sheet.lines))) is not None


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    starts = [row for row, line in enumerate(sheet.lines) if _START.match(line)] or [0]
    parts = map(range, starts, [*starts[1:], len(sheet.lines)])
    return Contents("Bio-logic", [_record(sheet, rows, options) for rows in parts])


def _settings_row(sheet: Sheet, rows: range) -> int | None:
    """The row of type, time, channels, epoch length, points and start."""
    for row in rows[:8]:
        cells = sheet.cells(row)
        dated = len(cells) >= 6 and not is_number(cells[0]) and re.search(r"\d:\d\d", cells[1])
        if dated and all(map(is_number, cells[2:6])) and cells[4].isdecimal():
            return row
        # The rows around it identify it too, so that an odd time or count of channels stops nothing.
        if len(cells) >= 6 and all(map(is_number, cells[3:6])) and cells[4].isdecimal():
            captioned = row > 0 and sheet.keys(row - 1)[:2] == ["test type", "start time"]
            if captioned or (row + 1 in rows and _is_stimulus(sheet.cells(row + 1))):
                return row
    return None


def _is_stimulus(cells: list[str]) -> bool:
    """Whether this is the row of ear, transducer, stimulus, polarity and level."""
    if len(cells) < 4 or any(map(is_number, cells[:3])):
        return False
    return cells[3].casefold() in ("alternating", "condensation", "rarefaction")


def _acquisition(header: list[list[str]]) -> Acquisition:
    """`header` starts at the row of settings."""
    stimulus = next((cells for cells in header[1:3] if cells and cells[0].casefold() != "ear"), [])
    stated = dict(zip(("ear", "transducer", "stimulus", "polarity", "level"), stimulus))
    acquisition = Acquisition.parse(
        level=stated.get("level", ""), polarity=stated.get("polarity", ""), ear=stated.get("ear", "")
    )
    return replace(acquisition, sweeps=_sweeps(header))


def _sweeps(header: list[list[str]]) -> int | None:
    """Those of the first channel, from the rows of channel, bank and averages."""
    if ["channel", "bank", "averages"] not in ([cell.casefold() for cell in cells[:3]] for cells in header):
        return None
    rows = [cells for cells in header if len(cells) >= 3 and re.fullmatch(r"\d{1,3} \d{1,3}", " ".join(cells[:2]))]
    banks = {int(cells[1]): Acquisition.parse(sweeps=cells[2]).sweeps for cells in rows if cells[0] == rows[0][0]}
    counts = [count for bank, count in banks.items() if bank < _FIRST_DERIVED_BANK]
    if counts and None not in counts:
        return sum(filter(None, counts))
    return banks.get(_FIRST_DERIVED_BANK)


def _record(sheet: Sheet, rows: range, options: ReadOptions) -> FileRecord:
    if (settings := _settings_row(sheet, rows)) is None:
        raise sheet.error(rows[0], "this record does not give its epoch length and points")
    epoch_ms, points, start_ms = map(number, sheet.cells(settings)[3:6])
    header = [sheet.cells(row) for row in range(settings, rows.stop)[:_MOST_HEADER_ROWS]]
    banks = [row for row, cells in enumerate(header) if cells and all(map(_BANK.fullmatch, cells))]
    lone = [row for row, cells in enumerate(header) if len(cells) == 1 and is_number(cells[0])]
    if banks and not (lone and lone[0] <= banks[-1] + 1 and len(header[banks[-1]]) == 1):
        first = banks[-1] + 1
        columns = [parse_caption(caption) for caption in header[banks[-1]]]
    elif lone:
        first = lone[0]
        columns = [Column("1", "", "channel")]
    else:
        raise sheet.error(rows[-1], "the record ends before its values begin")
    if len(rows := range(settings + first, rows.stop)) != points or not epoch_ms > 0:
        raise BiometricError(
            f"{sheet.source} declares {points:.0f} points in {epoch_ms:g} ms, and holds {len(rows)}.",
            "it may be truncated; export it again.",
        )
    if not any(cell.casefold() == "alternating" for cells in header[:first] for cell in cells):
        polarities = ("condensation", "rarefaction")
        columns = [replace(column, role="repeat") if column.role in polarities else column for column in columns]
    values = sheet.values(rows, range(len(columns)), len(columns))
    traces = to_microvolts(values, ["uV"] * len(columns), options.unit, sheet.source, [])
    rate_hz = options.rate(round(1000 * points / epoch_ms, 3), sheet.source)
    response = build_response(columns, traces, rate_hz, start_ms, sheet.source)
    start_time = sheet.cell(settings, 1)
    return FileRecord(response, float(traces[0, 0]), _acquisition(header[:first])).dated(dates.of_text(start_time))
