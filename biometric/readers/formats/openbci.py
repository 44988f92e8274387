"""The OpenBCI GUI's text, up to version 6. Only the first columns are alike in all of them."""

import re

import numpy as np

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import dates, headsets
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.support import limits
from biometric.values.session import Array

_BOARD_CHANNELS = (4, 8, 16)
_AUXILIARY_COLUMNS = 3
_EARLIEST_UNIX_TIME = 1e9
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d\.\d+)")


def recognises(sheet: Sheet) -> bool:
    return any(re.match(r'\s*"?%\s*openbci', line, re.IGNORECASE) for line in sheet.lines[:5])


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = [sheet.cells(row) for row in range(min(len(sheet.lines), 40))]
    first = next((row for row, cells in enumerate(top) if cells and is_number(cells[0])), len(top) - 1)
    header = "\n".join(sheet.lines[:first])
    declared = re.search(r"number\s+of\s+channels\s*=\s*([1-9]\d{0,5})", header, re.IGNORECASE)
    rate = re.search(r"sample\s+rate\s*=\s*(\d+(?:[.,]\d+)?)", header, re.IGNORECASE)
    count = int(declared[1]) if declared else _count_channels(sheet, first)
    limits.check("channels", count, limits.CHANNELS, sheet.source)
    captions = [cell.casefold() for cell in top[first - 1]]
    # Version 5 starts with a row of zeros.
    if not re.search("[1-9]", sheet.lines[first]):
        first += 1
    samples = "".join(cell for cells in top[first:] for cell in cells[1 : count + 1])
    if re.search("[1-9]", samples) and not re.search("[.,]", samples):
        hint = "decimal commas have split the values; record with a full stop as the decimal mark."
        raise sheet.error(first, "the channels have no decimals, which OpenBCI always writes", hint)
    markers = [column for column, caption in enumerate(captions) if caption.startswith("marker")][:1]
    rows = range(first, len(sheet.lines))
    values = sheet.values(rows, [*range(count + 1), *markers])
    names = [f"EXG{channel}" for channel in range(count)]
    rate_hz = options.rate(number(rate[1]) if rate else None, sheet.source)
    events = headsets.marker_events(values[count + 1 :], rate_hz, options)
    stamps, traces = _stamps(sheet, rows, count), values[1 : count + 1]
    gaps, date = headsets.lost_packets(values[0], stamps), dates.of_stamps(stamps, rate_hz)
    return headsets.contents("OpenBCI", sheet.source, traces, names, rate_hz, options, events, gaps, date)


def _count_channels(sheet: Sheet, first: int) -> int:
    """The oldest GUI writes the index, the channels, up to three auxiliary values and perhaps the time."""
    if captioned := sum(key.startswith("exg channel") for key in sheet.keys(first - 1)):
        return captioned
    values = [cell for cell in sheet.cells(first)[1:] if is_number(cell) and number(cell) < _EARLIEST_UNIX_TIME]
    for count in _BOARD_CHANNELS:
        if count <= len(values) <= count + _AUXILIARY_COLUMNS:
            return count
    hint = "add a line such as `%Number of channels = 8` to the header."
    raise sheet.error(first, "the header does not give the number of channels, and the columns fit no board", hint)


def _stamps(sheet: Sheet, rows: range, count: int) -> Array:
    """None or one row: the Unix time, or else the time of day in s."""
    cells = sheet.cells(rows[0])
    for column in range(count + 1, len(cells)):
        if is_number(cells[column]) and number(cells[column]) > _EARLIEST_UNIX_TIME:
            stamps = sheet.sparse_values(rows, [column])
            return stamps if stamps.all() else stamps[:0]
    clocks = [found for row in rows if (found := _CLOCK.search(sheet.lines[row]))]
    if len(clocks) < len(rows):
        return np.empty((0, len(rows)))
    return np.array([[3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) for clock in clocks]])
