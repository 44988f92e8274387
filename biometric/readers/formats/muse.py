"""The Muse headband, through muse-lsl or Mind Monitor. Its samples are even, and their time stamps are not."""

import re
from datetime import datetime

from biometric.errors import BiometricError
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import headsets, timing
from biometric.readers.parsing.text import Sheet

_CHANNEL = re.compile(r"(raw )?(tp9|af7|af8|tp10)")
_TIME = re.compile(r"time ?stamps?")
_RATE_HZ = 256
_SLOWEST_HZ = 100


def recognises(sheet: Sheet) -> bool:
    """Other caps have these four electrodes too, among many more."""
    if (top := sheet.find(_TIME)) is None:
        return False
    keys = sheet.keys(top)
    return sum(bool(_CHANNEL.fullmatch(key)) for key in keys) == 4 and (len(keys) <= 9 or "raw tp9" in keys)


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = sheet.find(_TIME) or 0
    keys = sheet.keys(top)
    channels = {column: found[2].upper() for column, key in enumerate(keys) if (found := _CHANNEL.fullmatch(key))}
    rows = range(top + 1, len(sheet.lines))
    names = list(channels.values())
    if "raw tp9" in keys:
        # Mind Monitor gives a blink or a marker a row of its own, with no samples.
        sheet = sheet.only([row for row in rows if sheet.cell(row, min(channels))])
        traces = sheet.values(range(len(sheet.lines)), list(channels))
        rate_hz = _mind_monitor_rate(sheet)
        return headsets.contents("Mind Monitor", sheet.source, traces, names, rate_hz, options)
    markers = [column for column, key in enumerate(keys) if key.startswith("marker")][:1]
    values = sheet.values(rows, [keys.index(next(filter(_TIME.fullmatch, keys))), *channels, *markers], len(keys))
    rate_hz = _nominal(timing.fit_rate(values[0]))
    events = headsets.marker_events(values[5:])
    return headsets.contents("muse-lsl", sheet.source, values[1:5], names, rate_hz, options, events)


def _mind_monitor_rate(sheet: Sheet) -> float:
    try:
        first, last = (datetime.fromisoformat(sheet.cell(row, 0)) for row in (0, -1))
        rate_hz = (len(sheet.lines) - 1) / (last - first).total_seconds()
    except (ValueError, TypeError, ZeroDivisionError):
        raise sheet.error(0, "the time stamps cannot be read") from None
    if rate_hz < _SLOWEST_HZ:
        raise BiometricError(
            f"{sheet.source} has about {rate_hz:.2g} row(s) a second, too few for any use here.",
            "set Mind Monitor's recording interval to Constant, and record again.",
        )
    return _nominal(rate_hz)


def _nominal(fitted_hz: float) -> float:
    return _RATE_HZ if abs(fitted_hz / _RATE_HZ - 1) < 0.05 else fitted_hz
