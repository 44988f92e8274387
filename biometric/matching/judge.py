"""A scorer with its calibration: all that a decision needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biometric.errors import BiometricError
from biometric.matching.calibration import Calibration, check_fmr, per_comparison
from biometric.matching.interface import Matcher
from biometric.matching.scorer import FEWEST_PEOPLE, Scorer, stranger_scores
from biometric.protocol import Signals


@dataclass(frozen=True, eq=False)
class Judge:
    """With too few people there is no calibration, and scores are the matcher's raw ones."""

    scorer: Scorer
    calibration: Calibration | None

    def threshold(self, fmr: float, explicit: float | None = None, searched: int = 1) -> tuple[float, list[str]]:
        """The threshold for a search of `searched` templates, and what to bear in mind about it."""
        rate = per_comparison(check_fmr(fmr), searched)
        if explicit is not None:
            if not np.isfinite(explicit):
                raise BiometricError(f"The threshold is {explicit}.", "give a number.")
            return explicit, [self._about(explicit, searched)]
        if self.calibration is None:
            people = len(self.scorer.cohort.names)
            raise BiometricError(
                f"A threshold needs {FEWEST_PEOPLE} people and this gallery has {people}: "
                f"{FEWEST_PEOPLE - people} more needed.",
                "enrol more people, or give --threshold.",
            )
        return self.calibration.threshold(rate), list(filter(None, [self.calibration.caveat(rate)]))

    def chance(self, score: float, searched: int = 1) -> float | None:
        """That a stranger scores at least this against any of `searched` templates."""
        return None if self.calibration is None else min(1.0, searched * self.calibration.chance(score))

    def _about(self, threshold: float, searched: int) -> str:
        if (chance := self.chance(threshold, searched)) is None:
            return (
                f"This threshold's false match rate is unknown. Scores are raw until there are {FEWEST_PEOPLE} people, "
                "and on another scale from then on."
            )
        return f"This threshold lets in about {100 * chance:.2g}% of strangers."


def train_judge(matcher: Matcher[Any], cohort: Mapping[str, Sequence[Signals]], repeats: int) -> Judge:
    """Calibrates for probes of `repeats` sub-averages, by cutting the cohort's own sessions to as many."""
    people = {name: [matcher.describe(signals) for signals in sessions] for name, sessions in cohort.items()}
    if len(people) < FEWEST_PEOPLE:
        return Judge(Scorer.train(matcher, people, normalised=False), None)
    probes = {name: matcher.describe(sessions[-1].take(slice(repeats))) for name, sessions in cohort.items()}
    return Judge(Scorer.train(matcher, people), Calibration(stranger_scores(matcher, people, probes), len(people)))
