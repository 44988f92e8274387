"""From strangers' scores to a threshold, and to the chance that a stranger scores as high."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Array

_UPPER_SHARE, _FEWEST_FITTED, _MOST_FITTED = 0.5, 10, 400
_TAIL_SHARE, _MOST_IN_TAIL = 0.15, 200
_EVEN_AT_PEOPLE = 30
"""The size of cohort at which the two curves weigh the same."""
_SMALL_COHORT = 15
"""A model fitted to n people overstates its evidence by about a further 1 + this / n²."""
_LEAST_EVIDENCE = 0.9
"""As a share of log(1 / rate), the log likelihood ratio that guarantees a rate."""
_RATES = np.concatenate([np.linspace(0.99, 0.11, 45), np.logspace(-1, -20, 153)])
_NEARLY_ONE = 1 - 1e-12


@dataclass(frozen=True)
class ScoreScale:
    """What a matcher knows about its scores."""

    is_cosine: bool = False
    """They end at 1, so their tail is fitted to Fisher's z, which has no end."""
    overstatement: float | None = None
    """They are log likelihood ratios, too large by at most about this factor."""

    def unbounded(self, scores: Array) -> Array:
        return np.arctanh(np.clip(scores, -_NEARLY_ONE, _NEARLY_ONE)) if self.is_cosine else scores

    def bounded(self, values: Array) -> Array:
        return np.tanh(values) if self.is_cosine else values


@dataclass(frozen=True, eq=False)
class Calibration:
    """`strangers` holds, in rising order, the scores of `people` people against each other's templates.

    The highest few are too scattered to read a rate from, and the rate asked for often lies beyond them all.
    Two curves are fitted. A Gaussian through the upper half is steady in a small cohort, and ignores the long lower
    tail that most scores have. An exponential through the top follows the true tail, once there are enough scores.
    """

    strangers: Array
    people: int
    scale: ScoreScale = ScoreScale()

    @cached_property
    def _thresholds(self) -> Array:
        """For each of `_RATES`: a blend of the two curves, in which the exponential weighs 1 / (1 + (30 / people)²)."""
        scores = self.scale.unbounded(self.strangers)
        weight = 1 / (1 + (_EVEN_AT_PEOPLE / self.people) ** 2)
        blend = (1 - weight) * self._gaussian_curve(scores) + weight * exponential_tail(scores, _RATES)
        if self.scale.overstatement:
            overstatement = self.scale.overstatement * (1 + _SMALL_COHORT / self.people**2)
            # A few people may by chance be unlike each other, so a small cohort cannot excuse weak evidence.
            least = (1 - weight) * _LEAST_EVIDENCE * np.log(1 / _RATES)
            blend = np.where(_RATES < 0.02, np.maximum(blend, least), blend)
            blend = np.minimum(blend, chernoff_bound(scores, overstatement, _RATES))
        # The last term keeps equal scores, which tell nobody apart, under the threshold.
        return self.scale.bounded(np.maximum.accumulate(blend)) + 1e-6 * np.log(1 / _RATES)

    def _gaussian_curve(self, scores: Array) -> Array:
        """a + b z (1 + (z² + 3) / 4ν), from a line a + b z through the normal quantile plot of the highest scores.

        The last factor is that of Student's prediction limit, to first order, with ν two thirds of the pairs of people,
        since pairs that share a person are not independent.
        Below the scores that were fitted, it gives their quantiles.
        """
        count = int(np.clip(_UPPER_SHARE * len(scores), _FEWEST_FITTED, _MOST_FITTED))
        # Blom's plotting positions.
        shares_above = (np.arange(count, 0, -1) - 0.375) / (len(scores) + 0.25)
        slope, intercept = np.polyfit(_upper_quantiles(shares_above), scores[-count:], 1)
        z, degrees = _upper_quantiles(_RATES), 2 / 3 * self._pairs
        line = intercept + slope * z * (1 + (z**2 + 3) / (4 * degrees))
        return np.where(shares_above[0] > _RATES, line, np.quantile(scores, 1 - _RATES))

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


def exponential_tail(scores: Array, rates: Array) -> Array:
    """u + (mean excess over u) · log(share over u / rate), for the top of rising scores. Below u, their quantiles."""
    count = int(np.clip(_TAIL_SHARE * len(scores), _FEWEST_FITTED, _MOST_IN_TAIL))
    start, share = scores[-count - 1], count / len(scores)
    tail = start + (scores[-count:].mean() - start) * np.log(share / rates)
    return np.where(share > rates, tail, np.minimum(np.quantile(scores, 1 - rates), start))


def chernoff_bound(scores: Array, overstatement: float, rates: Array) -> Array:
    """The threshold t that no more than each rate can pass: P(s ≥ t) ≤ E[exp(s / c)] exp(−t / c).

    If s / c is a true log likelihood ratio, that mean is 1 for strangers. The cohort's own is used where it is more.
    """
    log_mean = np.logaddexp.reduce(scores / overstatement) - np.log(len(scores))
    return overstatement * (max(log_mean, 0) - np.log(rates))


def _upper_quantiles(shares: Array) -> Array:
    """The z that a standard normal value exceeds with each probability."""
    return -np.array([NormalDist().inv_cdf(share) for share in shares])


def check_fmr(fmr: float) -> float:
    if not 1e-12 <= fmr <= 0.5:
        raise BiometricError(
            f"A false match rate of {fmr:g} is out of range.", "give a share from 1e-12 to 0.5: 0.01 is 1%."
        )
    return fmr


def per_comparison(false_alarms: float, people: int) -> float:
    """The false match rate at which a search of `people` templates raises `false_alarms` in all (Bonferroni)."""
    return false_alarms / people
