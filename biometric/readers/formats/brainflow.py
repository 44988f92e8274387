"""BrainFlow's table. It has no captions: an index, the EEG, other sensors, the Unix time and the marker."""

import re

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import dates, headsets, timing
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.support.errors import BiometricError
from biometric.support.hints import option

_CHANNELS_BY_CLOCK_COLUMN = {13: 4, 22: 8, 30: 16}
"""OpenBCI's Ganglion, Cyton, and Cyton with Daisy."""
_RATES_HZ = (125, 128, 200, 250, 256, 500, 512, 1000, 1600, 2000)
_FEWEST_COLUMNS = 7
_MOST_TITLE_ROWS = 20
# Thousands separators count here, so that such a file is refused and not read as a plain table.
_UNIX_TIME = re.compile(r"[1-9](\D?\d{3}){3}([.,]\d*)?|[1-9][.,]\d+e\+?0?9", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    return _clock_column(sheet.cells(_first_row(sheet))) is not None


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    first = _first_row(sheet)
    clock = _clock_column(sheet.cells(first)) or 0
    width = len(sheet.cells(first))
    if clock in _CHANNELS_BY_CLOCK_COLUMN:
        names = [f"EXG{channel}" for channel in range(_CHANNELS_BY_CLOCK_COLUMN[clock])]
    elif options.channels:
        names = [f"EXG{channel}" for channel in range(clock - 1)]
    else:
        raise BiometricError(
            f"{sheet.source} is a BrainFlow table of {width} columns, which does not say which of them are EEG.",
            f"name them with {option('channel')}, where EXG0 is the second column, or add a row of captions.",
        )
    columns = [*range(len(names) + 1), *range(clock, width)]
    values = sheet.values(range(first, len(sheet.lines)), columns, width)
    counter = values[0]
    traces = values[1 : len(names) + 1]
    times_s = values[len(names) + 1]
    gaps = headsets.lost_packets(counter, times_s[None])
    if not counter.any():
        gaps = timing.find_gaps(times_s)
    rate_hz = options.rate(_nominal(timing.fit_rate(times_s, sorted(gaps))), sheet.source)
    events = headsets.marker_events(values[len(names) + 2 :], rate_hz, options)
    date = dates.of_unix_time(times_s[0])
    return headsets.contents("BrainFlow", sheet.source, traces, names, rate_hz, options, events, gaps, date)


def _first_row(sheet: Sheet) -> int:
    """The first that is too wide for a title."""
    rows = range(min(len(sheet.lines), _MOST_TITLE_ROWS))
    return next((row for row in rows if len(sheet.cells(row)) >= _FEWEST_COLUMNS - 1), 0)


def _clock_column(cells: list[str]) -> int | None:
    """The last column but one, or the last in files from before there were markers."""
    if len(cells) < _FEWEST_COLUMNS or not is_number(cells[0]) or not number(cells[0]).is_integer():
        return None
    return next((column for column in (len(cells) - 2, len(cells) - 1) if _UNIX_TIME.fullmatch(cells[column])), None)


def _nominal(fitted_hz: float) -> float:
    """The stamps are those of arrival, so a board's own rate is better where one is near."""
    closest_hz = min(_RATES_HZ, key=lambda rate_hz: abs(rate_hz - fitted_hz))
    return closest_hz if abs(fitted_hz / closest_hz - 1) < 0.02 else fitted_hz
