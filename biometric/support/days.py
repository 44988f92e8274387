"""The clock, and calendar days. A day begins and ends in the time zone of the computer that holds the gallery."""

import time
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Self

from biometric.support.errors import BiometricError

Day = date | str
"""A date, or its text as YYYY-MM-DD."""


def now() -> float:
    """Unix time."""
    return time.time()


def timestamp(unix_time: float | None = None) -> str:
    """In UTC, to the second. By default it is the present."""
    return datetime.fromtimestamp(now() if unix_time is None else unix_time, UTC).isoformat(timespec="seconds")


def today() -> date:
    return date.fromtimestamp(now())


def day_of(stamp: str) -> date:
    return datetime.fromisoformat(stamp).astimezone().date()


def as_day(given: Day) -> date:
    if isinstance(given, date):
        return date(given.year, given.month, given.day)
    try:
        return datetime.strptime(str(given).strip(), "%Y-%m-%d").date()
    except ValueError:
        raise BiometricError(f"{given!r:.40} is not a date.", "write it as YYYY-MM-DD, such as 2027-03-31.") from None


@dataclass(frozen=True)
class Period:
    """Both of its days are included."""

    since: date = date.min
    until: date = date.max

    @classmethod
    def of(cls, since: Day | None, until: Day | None) -> Self:
        period = cls(date.min if since is None else as_day(since), date.max if until is None else as_day(until))
        if period.since > period.until:
            raise BiometricError(f"The period from {period.since} to {period.until} is empty.", "swap the two dates.")
        return period

    def __contains__(self, stamp: str) -> bool:
        return self.since <= day_of(stamp) <= self.until
