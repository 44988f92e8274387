"""The tables of `report`, which the terminal and the HTML page both show."""

from typing import NamedTuple

from biometric.gallery.counts import EVENTS_WITH_CAUSES, Counts
from biometric.gallery.usage import Usage

_FAILURES = {"failed_enrolments": "Failed enrolment (FTE)", "retried": "Retry (FTA)", "rejected": "Rejection"}


class Rows(NamedTuple):
    captions: tuple[str, ...]
    rows: list[tuple[object, ...]]


def enrolments(usage: Usage) -> Rows:
    keys = ("enrolments", "enrolled", "held", "forced", "failed_enrolments")
    rows = [
        (name, *(own.events[key] for key in keys), _percent(own.to_json()["fte"]))
        for name, own in _groups(usage, "enrolments")
    ]
    return Rows(("Token", "Enrolments", "Enrolled", "Held", "Forced", "Failed", "FTE"), rows)


def attempts(usage: Usage) -> Rows:
    keys, rows = ("attempts", "accepted", "rejected", "retried", "locked"), list[tuple[object, ...]]()
    for name, own in _groups(usage, "attempts"):
        shown = own.to_json()
        times = (_seconds(shown["time_to_decision"][key]) for key in ("median_s", "p90_s"))
        rows.append((name, *(shown[key] for key in keys), _percent(shown["fta"]), *times))
    captions = ("Token", "Attempts", "Accepted", "Rejected", "Retried", "Locked", "FTA", "Median time", "90% within")
    return Rows(captions, rows)


def causes(usage: Usage) -> Rows:
    totals = usage.totals.to_json()
    rows: list[tuple[object, ...]] = [
        (_FAILURES[event], cause, times)
        for event, key in EVENTS_WITH_CAUSES.items()
        for cause, times in totals[key].items()
    ]
    return Rows(("What", "Cause", "Times"), rows)


def other_events(usage: Usage) -> list[str]:
    events = usage.totals.events
    lines = {
        "searches": "Identifications: {searches}, of which {identified} found someone.",
        "quality_checks": "Quality checks: {quality_checks}, of which {failed_quality_checks} did not pass.",
        "without_consent": "Enrolments refused because consent had ended: {without_consent}.",
        "erased": "People erased: {erased}, of them {purged} because their consent had ended.",
    }
    found = [line.format_map(events) for event, line in lines.items() if events[event]]
    return [*found, _falling(usage)]


def _falling(usage: Usage) -> str:
    advice = " The console's People page lists them, to be enrolled again." if usage.falling else ""
    return f"People whose scores are falling: {usage.falling}.{advice}"


def _groups(usage: Usage, event: str) -> list[tuple[str, Counts]]:
    """The tokens that have this event, and their total if there are several."""
    groups = [(name, own) for name, own in usage.by_token.items() if own.events[event]]
    return [*groups, ("(total)", usage.totals)] if len(groups) > 1 else groups


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:.1f} s"
