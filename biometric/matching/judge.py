"""A scorer with its calibration: all that a decision needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from biometric.errors import BiometricError
from biometric.matching.calibration import Calibration, check_fmr, per_comparison
from biometric.matching.scorer import FEWEST_PEOPLE, People, Scorer
from biometric.progress import track

_UNREACHABLE = (
    "No score can reach this threshold, since too few people are enrolled or some are too alike. "
    "Enrol more, look for odd sessions with `biometric check`, or allow a higher --fmr."
)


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
                "enrol more people, add a cohort with `biometric calibrate DATASET`, or give --threshold.",
            )
        threshold = self.calibration.threshold(rate)
        unreachable = _UNREACHABLE if threshold > self.scorer.matcher.highest else None
        return threshold, list(filter(None, [self.calibration.caveat(rate), unreachable]))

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


def usual_repeats(repeats: int) -> int:
    """The power of two at or below, so that a handful of calibrations serves probes of any length."""
    return 1 << (repeats.bit_length() - 1)


def train_judge(people: People, probes: Mapping[str, Any]) -> Judge:
    """`probes` has a session of each person, cut to look like the probes that will be judged.

    Each is scored against the others by a model and a cohort that never saw its person.
    """
    cohort = people.cohort()
    if len(cohort.names) < FEWEST_PEOPLE:
        return Judge(cohort.scorer(normalised=False), None)
    scores = []
    for strangers in track(list(cohort.folds()), "Calibrating"):
        scorer = cohort.without(strangers).scorer(normalised=True)
        scores.append(scorer.scores([probes[name] for name in strangers], scorer.cohort)[1].ravel())
    calibration = Calibration(np.sort(np.concatenate(scores)), len(cohort.names), people.matcher.steepest)
    return Judge(cohort.scorer(normalised=True), calibration)
