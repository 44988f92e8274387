"""Whether two matchers differ: a paired bootstrap over people.

Each resample draws n people with replacement, and serves both matchers. With d the difference in a rate, and s its
standard deviation over the resamples times √(n / (n − 1)), d / s is referred to Student's t with n − 1 degrees of
freedom. For rank-1 with equally many probes from everyone, that is the paired t-test on people's own rates.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from biometric.evaluation.metrics.rates import draw_people
from biometric.evaluation.metrics.trial_list import ENROLLED_IMPOSTOR, GENUINE, STRANGER, TrialList
from biometric.support.errors import BiometricError, check_choice
from biometric.values.session import Array

_RESAMPLES = 2000
_FEWEST_TESTED, _FEW = 3, 10
_ROUNDING = 1e-12


def compare_matchers(matchers: Mapping[str, TrialList], a: str, b: str, resamples: int = _RESAMPLES) -> dict[str, Any]:
    """Each difference is a's rate minus b's."""
    for name in (a, b):
        check_choice("matcher", name, matchers)
    both = matchers[a], matchers[b]
    people = _tested_people(a, b, *both)
    against = STRANGER if all(listed.has_strangers for listed in both) else ENROLLED_IMPOSTOR
    count = len(both[0].tally.names)
    draws = np.vstack([np.ones(count), draw_people(count, resamples)])
    first, second = (_resampled(listed, against, draws) for listed in both)
    rates = [{"rate": rate} | _test(first[rate], second[rate], people) for rate in first if rate in second]
    if not rates:
        raise BiometricError(
            f"{a} was tried against one kind of impostor, and {b} against the other.",
            "score the same trials with both.",
        )
    warnings = []
    if unshared := _unshared_trials(*both, against):
        warnings.append(
            f"{unshared} trials were scored by only one of {a} and {b}. A difference may come from the trials."
        )
    if against != STRANGER and any(listed.has_strangers for listed in both):
        warnings.append(f"Only one of {a} and {b} met strangers, so both are compared on other enrolled people.")
    if people < _FEW:
        warnings.append(f"With only {people} people, the comparison's intervals and p-values are rough.")
    impostors = "strangers" if against == STRANGER else "enrolled"
    return {"a": a, "b": b, "people": people, "impostors": impostors, "rates": rates, "warnings": warnings}


def _tested_people(a: str, b: str, *both: TrialList) -> int:
    """How many have a genuine trial. They, and the people as a whole, must be the same for both matchers."""
    everyone = [set(listed.tally.names.tolist()) for listed in both]
    tested = [{listed.sessions[place].subject for place in listed.of_kind(GENUINE).probe} for listed in both]
    if odd := (everyone[0] ^ everyone[1]) | (tested[0] ^ tested[1]):
        raise BiometricError(
            f"{a} and {b} were not tried on the same people: they differ in {len(odd)}, such as {min(odd)}.",
            "a paired comparison needs both matchers' scores for the same trials.",
        )
    if len(tested[0]) < _FEWEST_TESTED:
        raise BiometricError(
            f"Only {len(tested[0])} of the people have a genuine trial.", "a comparison needs three or more."
        )
    return len(tested[0])


def _unshared_trials(first: TrialList, second: TrialList, against: int) -> int:
    def counted(listed: TrialList) -> Counter[tuple[object, ...]]:
        rows = zip(listed.kind.tolist(), listed.trials.probe.tolist(), listed.trials.enrolled.tolist())
        names = listed.sessions
        return Counter((kind, names[p], names[e]) for kind, p, e in rows if kind != STRANGER or against == STRANGER)

    one, other = counted(first), counted(second)
    return (one - other).total() + (other - one).total()


def _resampled(listed: TrialList, against: int, draws: Array) -> dict[str, Array]:
    """Each rate that these trials give, under each draw. It is NaN where a draw leaves no trial."""
    rates: dict[str, Array] = {}
    if (impostors := listed.of_kind(against)).score.size:
        rates |= listed.tally.error_rates(listed.of_kind(GENUINE), impostors, draws)
    if searches := listed.searches:
        weights = draws[:, listed.tally.person[searches.probe]]
        with np.errstate(invalid="ignore"):
            rates["rank_1"] = weights @ (searches.rank == 1) / weights.sum(1)
    return rates


def _test(first: Array, second: Array, people: int) -> dict[str, float]:
    """Each array has the observed rate, and then the resampled ones."""
    differences = first - second
    observed = float(differences[0])
    error = float(np.nanstd(differences[1:], ddof=1) * np.sqrt(people / (people - 1)))
    margin = float(stdtrit(people - 1, 0.975)) * error
    p_value = 2 * float(stdtr(people - 1, -abs(observed) / max(error, _ROUNDING)))
    # Of two equal matchers, one wins for all n people with a chance of 2 / 2ⁿ. No evidence is stronger than that.
    p_value = 1.0 if abs(observed) < _ROUNDING else max(p_value, 2.0 ** (1 - people))
    values = {"a": float(first[0]), "b": float(second[0]), "difference": observed}
    return values | {"low": max(observed - margin, -1.0), "high": min(observed + margin, 1.0), "p_value": p_value}
