"""Counts enrolments, claims and searches from log entries. `report` and `/metrics` both rest on `count`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from biometric.support.days import day_of

EVENTS = {
    "enrolments": "Tries to enrol a session: enrolled or failed",
    "enrolled": "Sessions that were stored",
    "held": "Stored sessions that were held for an operator to confirm",
    "forced": "Stored sessions that were forced",
    "failed_enrolments": "Tries to enrol that stored nothing (FTE)",
    "without_consent": "Enrolments that were not tried, because consent had ended",
    "attempts": "Claims that were answered: accepted, rejected, retried or locked",
    "accepted": "Claims that were accepted",
    "rejected": "Claims that were rejected",
    "retried": "Claims that ended in retry (FTA)",
    "locked": "Claims on a name that was locked",
    "searches": "Identifications",
    "identified": "Identifications that found someone",
    "quality_checks": "Quality checks against the gallery",
    "failed_quality_checks": "Quality checks that did not pass",
    "erased": "People who were erased",
    "purged": "People who were erased because their consent had ended",
}
"""What is counted, and what each count means."""
EVENTS_WITH_CAUSES = {"failed_enrolments": "fte_causes", "retried": "fta_causes", "rejected": "rejection_causes"}
NO_TOKEN = "(commands)"
"""The key of all that was done on the gallery's own computer, by a command or from Python."""
_NO_CAUSE = "not logged"
_CLAIMS = {"accept": "accepted", "reject": "rejected", "retry": "retried", "locked": "locked"}


class Source(NamedTuple):
    """When an entry was made, and with which token."""

    day: date
    by: str | None
    """The token's role and id."""
    token_name: str | None


@dataclass
class Counts:
    events: Counter[str] = field(default_factory=Counter)
    causes: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By event and cause."""
    seconds: Counter[float] = field(default_factory=Counter)
    """How many attempts from blocks took each time, from their start to an accept or a rejection."""

    def add(self, other: "Counts") -> None:
        self.events.update(other.events)
        self.causes.update(other.causes)
        self.seconds.update(other.seconds)

    def causes_of(self, event: str) -> dict[str, int]:
        """The most frequent first."""
        return {cause: times for (own, cause), times in self.causes.most_common() if own == event}

    def to_json(self) -> dict[str, Any]:
        """FTE = failed / all enrolments. FTA = retried / attempts, without those that a lock answered."""
        events = self.events
        shown: dict[str, Any] = {event: events[event] for event in EVENTS}
        shown["fte"] = _share(events["failed_enrolments"], events["enrolments"])
        shown["fta"] = _share(events["retried"], events["attempts"] - events["locked"])
        for event, key in EVENTS_WITH_CAUSES.items():
            shown[key] = self.causes_of(event)
        shown["time_to_decision"] = _times(sorted(self.seconds.elements()))
        return shown


Tally = dict[Source, Counts]


def count(entries: Iterable[Mapping[str, Any]]) -> Tally:
    """Each entry counts by itself, so the tallies of a log's parts add up to that of the whole. It reads no subject."""
    tally: Tally = defaultdict(Counts)
    for entry in entries:
        details = entry["details"]
        if not (events := _events(entry["action"], details)):
            continue
        counts = tally[Source(day_of(entry["time"]), entry.get("by"), entry.get("token_name"))]
        counts.events.update(events)
        counts.causes.update((event, _cause(details)) for event in events if event in EVENTS_WITH_CAUSES)
        # A claim that is rejected before any block, as for a suspension, says nothing about the time that it takes.
        if details.get("outcome") in ("accept", "reject") and details.get("blocks"):
            counts.seconds[details["seconds"]] += 1
    return dict(tally)


def total(parts: Iterable[Counts]) -> Counts:
    whole = Counts()
    for part in parts:
        whole.add(part)
    return whole


def by_token(tally: Tally, tokens: Iterable[Mapping[str, Any]]) -> dict[str, Counts]:
    """Tokens that share a name share their counts. `tokens`, the present ones, name the entries of older releases."""
    names = {token["id"]: token["name"] for token in tokens}
    groups: dict[str, Counts] = defaultdict(Counts)
    for source, counts in tally.items():
        groups[_key(source, names)].add(counts)
    return dict(sorted(groups.items()))


def _key(source: Source, names: Mapping[str, str]) -> str:
    """Only keys that are no names start with a single bracket: a name that starts with one gets a second."""
    if source.by is None:
        return NO_TOKEN
    if not (name := source.token_name or names.get(source.by.split()[-1])):
        return f"({source.by})"
    # A name that was typed in a legacy code page holds bytes that UTF-8 cannot carry.
    name = name.encode(errors="backslashreplace").decode()
    return f"({name}" if name.startswith("(") else name


def _events(action: str, details: Mapping[str, Any]) -> list[str]:
    outcome = details.get("outcome")
    match action:
        case "verify":
            return ["attempts", _CLAIMS[details["outcome"]]]
        case "enroll" if outcome == "no consent":
            return ["without_consent"]
        case "enroll" if outcome in ("enrolled", "held"):
            return _those(enrolments=True, enrolled=True, held=outcome == "held", forced=details.get("forced", False))
        case "enroll":
            return ["enrolments", "failed_enrolments"]
        case "identify":
            return _those(searches=True, identified=outcome == "identified")
        case "quality":
            return _those(quality_checks=True, failed_quality_checks=outcome != "passed")
        case "delete":
            return _those(erased=True, purged=details.get("cause") == "consent")
    return []


def _those(**happened: bool) -> list[str]:
    return [event for event, has_happened in happened.items() if has_happened]


def _cause(details: Mapping[str, Any]) -> str:
    return details.get("cause") or _NO_CAUSE


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _times(ascending: list[float]) -> dict[str, float | None]:
    """Percentiles by nearest rank, so that each is a time that an attempt took."""

    def percentile(percent: int) -> float | None:
        return ascending[math.ceil(percent * len(ascending) / 100) - 1] if ascending else None

    return {"count": len(ascending), "median_s": percentile(50), "p90_s": percentile(90), "longest_s": percentile(100)}
