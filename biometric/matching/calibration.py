"""From strangers' scores to a threshold, and to the chance that a stranger scores as high."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Array

_TAIL_SHARE, _FEWEST_IN_TAIL, _MOST_IN_TAIL = 0.15, 10, 200
_EVEN_AT_PEOPLE = 20
"""The size of cohort at which the two curves weigh the same."""
_RATES = np.concatenate([np.linspace(0.99, 0.11, 45), np.logspace(-1, -20, 153)])


@dataclass(frozen=True, eq=False)
class Calibration:
    """`strangers` holds, in rising order, the scores of `people` people against each other's templates.

    The highest few are too scattered to read a rate from, and the rate asked for often lies beyond them all.
    Two curves are fitted. Student's t through all the scores is steady in a small cohort, but too cautious in a
    large one. An exponential through the top scores follows the true tail, once there are enough of them.
    """

    strangers: Array
    people: int
    steepest_tail: float = np.inf
    """Below 1%, the most that the threshold rises when the rate falls by a factor of e."""

    @cached_property
    def _thresholds(self) -> Array:
        """For each of `_RATES`: a blend of the two curves, in which the t weighs 1 / (1 + (people / 20)²)."""
        weight = 1 / (1 + (self.people / _EVEN_AT_PEOPLE) ** 2)
        blend = weight * self._student_curve() + (1 - weight) * self._exponential_curve()
        rare = _RATES < 0.0099
        at_one_percent = blend[~rare][-1]
        blend[rare] = np.minimum(blend[rare], at_one_percent + self.steepest_tail * np.log(0.01 / _RATES[rare]))
        # The last term keeps equal scores, which tell nobody apart, under the threshold.
        return blend + 1e-6 * np.log(1 / _RATES)

    def _student_curve(self) -> Array:
        """mean + SD · z (1 + (z² + 3) / 4ν): t's prediction limit to first order, with ν the pairs of people."""
        z = -np.array([NormalDist().inv_cdf(rate) for rate in _RATES])
        return self.strangers.mean() + self.strangers.std() * z * (1 + (z**2 + 3) / (4 * self._pairs))

    def _exponential_curve(self) -> Array:
        """u + (mean excess over u) · log(share over u / rate), for the top scores. Below u, the scores' quantiles."""
        scores = self.strangers
        count = int(np.clip(_TAIL_SHARE * len(scores), _FEWEST_IN_TAIL, _MOST_IN_TAIL))
        start, share = scores[-count - 1], count / len(scores)
        tail = start + (scores[-count:].mean() - start) * np.log(share / _RATES)
        quantiles = np.interp(1 - _RATES, np.linspace(0, 1, len(scores)), scores)
        return np.where(share > _RATES, tail, np.minimum(quantiles, start))

    def threshold(self, fmr: float) -> float:
        return float(np.interp(-np.log(fmr), -np.log(_RATES), self._thresholds))

    def chance(self, score: float) -> float:
        """That one stranger scores at least this against one template."""
        return float(np.exp(np.interp(score, self._thresholds, np.log(_RATES), left=0)))

    @property
    def _pairs(self) -> float:
        return self.people * (self.people - 1) / 2

    @property
    def supported_fmr(self) -> float:
        """The rule of three, over pairs of people: with no false match seen, the rate may still be this."""
        return 3 / self._pairs

    def caveat(self, fmr: float) -> str | None:
        if fmr >= self.supported_fmr:
            return None
        needed = int(np.ceil(0.5 + np.sqrt(0.25 + 6 / fmr)))
        return (
            f"A cohort of {self.people} people is too small to confirm a false match rate of {100 * fmr:.2g}%: "
            f"it supports {100 * self.supported_fmr:.2g}%, and the threshold is extrapolated. "
            f"Confirming it takes {needed} people."
        )


def check_fmr(fmr: float) -> float:
    if not 1e-12 <= fmr <= 0.5:
        raise BiometricError(
            f"A false match rate of {fmr:g} is out of range.", "give a share from 1e-12 to 0.5: 0.01 is 1%."
        )
    return fmr


def per_comparison(false_alarms: float, people: int) -> float:
    """The false match rate at which a search of `people` templates raises `false_alarms` in all (Bonferroni)."""
    return false_alarms / people
