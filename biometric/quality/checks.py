"""Holds each quality measure against its limit."""

from collections.abc import Mapping, Sequence

from biometric.quality.advice import RULE_WORDS, WORDING
from biometric.quality.gate import LOWER_IS_BETTER, Check, Measures, combine


def check_each(values: Measures, limits: Mapping[str, float], rule: str) -> tuple[Check, ...]:
    measures = dict.fromkeys(measure for measured in values.values() for measure in measured)
    return tuple(_check(measure, values, limits.get(measure), rule) for measure in measures)


def shortfalls(checks: Sequence[Check], values: Measures) -> dict[str, str]:
    """For each measure that misses its limit: by how much, for which stimuli, and what to try."""
    reasons = {}
    for check in checks:
        if check.passed or check.value is None or check.limit is None:
            continue
        fault, side = ("high", "over") if check.measure in LOWER_IS_BETTER else ("low", "under")
        gap = f"{abs(check.value - check.limit):.2f} {side} the limit of {_rounded(check.limit)}"
        figures = f"{check.measure} is {check.value:.2f}, which is {gap}"
        if len(values) > 1:
            failing = ", ".join(
                f"{stimulus} {value:.2f}"
                for stimulus, value in _taken(values, check.measure).items()
                if not _reaches(value, check.measure, check.limit)
            )
            figures = f"the {RULE_WORDS[check.rule].lower()} {figures} (failing stimuli: {failing})"
        reasons[check.measure] = f"{check.label} is too {fault}: {figures}. {WORDING[check.measure].advice}"
    return reasons


def _check(measure: str, values: Measures, limit: float | None, rule: str) -> Check:
    taken = list(_taken(values, measure).values())
    value = combine(taken, measure, rule) if taken else None
    bound = "at most" if measure in LOWER_IS_BETTER else "at least"
    requirement = "none" if limit is None else f"{bound} {_rounded(limit)}"
    passed = None if value is None or limit is None else _reaches(value, measure, limit)
    return Check(measure, WORDING[measure].label, value, rule, limit, requirement, passed)


def _rounded(limit: float) -> str:
    return f"{round(limit, 3):g}"


def _taken(values: Measures, measure: str) -> dict[str, float]:
    return {stimulus: value for stimulus, measured in values.items() if (value := measured[measure]) is not None}


def _reaches(value: float, measure: str, limit: float) -> bool:
    return bool(value <= limit if measure in LOWER_IS_BETTER else value >= limit)
