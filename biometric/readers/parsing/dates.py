"""The day of a recording as YYYY-MM-DD, or None where a file's date is missing, ambiguous or a placeholder."""

import re
from contextlib import suppress
from datetime import date, datetime

from biometric.readers.parsing import timing
from biometric.readers.parsing.columns import SECONDS
from biometric.values.session import Array

_EDF_PLACEHOLDER = date(1985, 1, 1)
"""Earlier days are placeholders too: a time of zero is 1970, and BIDS moves dates to before 1925."""
_MNE_PLACEHOLDER = date(2000, 1, 1)
_UNIX_TIMES_S = (1e9, 4e9)
"""From 2001 to 2096. A smaller stamp counts from the start of the recording, or of the computer."""
_WRITTEN = re.compile(r"(?<![\d./-])\d{1,4}([./-])(?:\d\d?|[A-Za-z]{3})\1\d{1,4}(?![\d/])")
_FORMS = {
    "-": ("%Y-%m-%d", "%d-%b-%Y", "%d-%m-%Y", "%m-%d-%Y"),
    "/": ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"),
    ".": ("%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
}


def of_day(day: date | None) -> str | None:
    """A time keeps the day that it is written with. Most recorders write local time, which MNE labels as UTC."""
    if isinstance(day, datetime):
        day = day.date()
    if day is None or day <= _EDF_PLACEHOLDER or day == _MNE_PLACEHOLDER:
        return None
    return day.isoformat()


def of_numbers(year: int, month: int, day: int) -> str | None:
    with suppress(ValueError):
        return of_day(date(year, month, day))
    return None


def of_text(text: str) -> str | None:
    """The first date in it. `03/29/24` can mean only one day, but `03/04/24` can mean two."""
    if not (found := _WRITTEN.search(text)):
        return None
    readings = set()
    for form in _FORMS[found[1]]:
        with suppress(ValueError):
            readings.add(datetime.strptime(found[0], form))
    return of_day(readings.pop()) if len(readings) == 1 else None


def of_unix_time(time_s: float) -> str | None:
    """In this computer's time zone."""
    earliest_s, latest_s = _UNIX_TIMES_S
    return of_day(date.fromtimestamp(time_s)) if earliest_s <= time_s < latest_s else None


def of_stamps(stamps: Array, rate_hz: float) -> str | None:
    """From the samples' time stamps in s, ms or µs, if there are any and they are Unix times."""
    times = stamps[stamps != 0]  # An empty cell is read as zero.
    return of_unix_time(times[0] * SECONDS[timing.guess_unit(times, rate_hz)]) if times.size else None
