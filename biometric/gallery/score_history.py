"""Each person's scores over time, from log entries, and the rule that says whose are falling."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from statistics import median
from typing import Any, Generic, NamedTuple, TypeVar

from biometric.modalities.eeg import Eeg
from biometric.modalities.evoked import Evoked
from biometric.support.days import day_of

Key = TypeVar("Key", bound=Hashable)
_DAYS = 5
"""The median of five is not moved by two noisy days, or by two on which only a stranger was accepted."""
_SHARE_LEFT = 0.5
"""Halfway to the threshold: more than days usually differ by, while the person is still accepted."""
_CRITICAL_Z = 1.28
"""One-sided at 10%: however much a steady person's days scatter, about one look in ten at most raises an alarm."""


class ScoredClaim(NamedTuple):
    time: str
    day: date
    outcome: str
    score: float
    threshold: float
    blocks: int | None
    """None for a whole session."""


@dataclass
class History:
    claims: list[ScoredClaim] = field(default_factory=list)
    start: int = 0
    """How many of them came before the last enrolment, or the last change of matcher."""
    restarted: str | None = None
    """The time of that event, if any claim came before it."""

    @property
    def is_falling(self) -> bool:
        """Whether the evidence of the last five days is at most half that of the first five, by their medians.

        It must also rank lower than that of all the earlier days, by more than chance.
        Only accepts count, since a rejection may be a stranger's. A day counts once, with its best.
        A whole session's evidence is score − threshold, with the threshold of its own time and noise.
        An attempt stops at its bound, so its evidence is score / blocks, which is what each block added.
        The two kinds are never compared. Of those with ten days, the one that was accepted last decides.
        """
        by_kind: dict[bool, dict[date, float]] = defaultdict(dict)
        for claim in self.claims[self.start :]:
            if claim.outcome == "accept":
                evidence = claim.score / claim.blocks if claim.blocks else claim.score - claim.threshold
                by_day = by_kind[bool(claim.blocks)]
                by_day[claim.day] = max(evidence, by_day.get(claim.day, evidence))
        if not (long_enough := [by_day for by_day in by_kind.values() if len(by_day) >= 2 * _DAYS]):
            return False
        daily = list(max(long_enough, key=max).values())
        earlier, latest = daily[:-_DAYS], daily[-_DAYS:]
        has_halved = median(latest) <= _SHARE_LEFT * median(earlier[:_DAYS])
        return has_halved and rank_sum_z(earlier, latest) > _CRITICAL_Z


def rank_sum_z(earlier: list[float], later: list[float]) -> float:
    """Mann and Whitney's test, for m and n values: (U − mn / 2) / √(mn (m + n + 1) / 12).

    U counts the pairs in which the later value is the lower, and a tie as half.
    """
    pairs = len(earlier) * len(later)
    u = sum(0.5 if one == other else other < one for one in earlier for other in later)
    return (u - pairs / 2) / math.sqrt(pairs * (len(earlier) + len(later) + 1) / 12)


class Histories(Generic[Key]):
    """Takes a log's entries in order. A person may be known by name or by slot."""

    def __init__(self) -> None:
        self.people: dict[Key, History] = defaultdict(History)
        # The log does not say which matcher a gallery began with.
        self._matchers = {Evoked.default_matcher, Eeg.default_matcher}

    def add(self, person: Key | None, entry: Mapping[str, Any]) -> None:
        action, details = entry["action"], entry["details"]
        if action == "configure":
            if details["matcher"] not in self._matchers:
                _start_anew(self.people.values(), entry["time"])
            self._matchers = {details["matcher"]}
        elif person is None:
            return
        elif action == "delete":
            self.people.pop(person, None)
        elif action == "confirm session" or (action == "enroll" and details.get("outcome") == "enrolled"):
            _start_anew([self.people[person]], entry["time"])
        elif action == "verify" and details.get("score") is not None and details.get("threshold") is not None:
            figures = details["outcome"], details["score"], details["threshold"], details.get("blocks")
            self.people[person].claims.append(ScoredClaim(entry["time"], day_of(entry["time"]), *figures))

    def falling(self) -> set[Key]:
        return {person for person, history in self.people.items() if history.is_falling}


def _start_anew(histories: Iterable[History], time: str) -> None:
    for history in histories:
        if history.claims:
            history.start, history.restarted = len(history.claims), time
