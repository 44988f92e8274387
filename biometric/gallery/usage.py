"""A gallery's use in a period, and what its log cannot tell about that period. It names no person."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from biometric.gallery import counts
from biometric.gallery.counts import Counts
from biometric.gallery.results import Log
from biometric.gallery.score_history import Histories
from biometric.gallery.storage.audit_log import LOST
from biometric.support.days import Period, day_of
from biometric.support.hints import option


@dataclass(frozen=True)
class Usage:
    period: Period
    totals: Counts
    by_token: dict[str, Counts]
    by_day: dict[date, Counts]
    """Only the days on which something was counted, in order."""
    problems: tuple[str, ...]
    """With the log's chain, in or out of the period."""
    left_out: tuple[tuple[int, int], ...]
    """The first and last entry of each archive that was not given, and may reach into the period."""
    lost: int
    """Entries that a repair replaced, and that may be from the period."""
    falling: int
    """How many of the people who are still enrolled had falling scores when the period ended."""

    @property
    def title(self) -> str:
        since = "the start of the log" if self.period.since == date.min else self.period.since
        until = "the end of the log" if self.period.until == date.max else self.period.until
        return f"From {since} to {until}"

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.problems:
            found.append(f"The log's chain is broken, so the counts may be wrong. {' '.join(self.problems[:3])}")
        if self.left_out:
            ranges = ", ".join(f"{first} to {last}" for first, last in self.left_out)
            way = f"To count them, add {option('with_archive', 'FILE')}."
            found.append(f"Entries {ranges} are archived and not counted, though they may be from this period. {way}")
        if self.lost:
            found.append(f"Log entries that may be from this period were lost to damage: {self.lost}.")
        return found

    def to_json(self) -> dict[str, Any]:
        return {
            "since": None if self.period.since == date.min else self.period.since.isoformat(),
            "until": None if self.period.until == date.max else self.period.until.isoformat(),
            "totals": self.totals.to_json(),
            "by_token": {name: own.to_json() for name, own in self.by_token.items()},
            "falling": self.falling,
            "intact": not self.problems,
            "complete": not (self.problems or self.left_out or self.lost),
            "problems": list(self.problems),
            "warnings": self.warnings,
        }


def summarise(log: Log, tokens: Iterable[Mapping[str, Any]], period: Period) -> Usage:
    """`log` is the whole log: the entries around a gap tell whether the gap touches the period."""
    tally = counts.count(entry for entry in log.entries if entry["time"] in period)
    by_day: dict[date, Counts] = defaultdict(Counts)
    for source, own in tally.items():
        by_day[source.day].add(own)
    lost = [entry["number"] for entry in log.entries if entry["action"] == LOST]
    first, last = _bounds(log, period)
    return Usage(
        period,
        totals=counts.total(tally.values()),
        by_token=counts.by_token(tally, tokens),
        by_day=dict(sorted(by_day.items())),
        problems=log.problems,
        left_out=tuple((start, end) for start, end in log.unchecked if end > first and start < last),
        lost=sum(first < number < last for number in lost),
        falling=_count_falling(log, period),
    )


def _count_falling(log: Log, period: Period) -> int:
    """A fall is measured from the enrolment, which may lie before the period."""
    histories, so_far = Histories[str](), Period(until=period.until)
    for entry in log.entries:
        if entry["time"] in so_far:
            histories.add(entry["subject"], entry)
    return len(histories.falling())


def _bounds(log: Log, period: Period) -> tuple[float, float]:
    """The numbers of the last entry before the period, and of the first after it."""
    # An entry that stands for a lost one has the time of the repair.
    days = {entry["number"]: day_of(entry["time"]) for entry in log.entries if entry["action"] != LOST}
    before = max((number for number, day in days.items() if day < period.since), default=0)
    after = min((number for number, day in days.items() if day > period.until), default=float("inf"))
    return before, after
