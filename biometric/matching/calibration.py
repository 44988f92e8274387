"""Maps a score to a calibrated log likelihood ratio (LLR), from which every bound is read.

    LLR = (score − origin) / unit            FMR = 0.1 exp(−LLR)

Near a threshold, the density of strangers' scores falls about exponentially and that of owners' is about flat.
The log of their ratio is then a straight line, and the second equation is its integral over the strangers' tail.
So strangers' scores alone fix the line, as they must: most galleries have one session of each person.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Self

import numpy as np

from biometric.support.errors import BiometricError
from biometric.values.session import Array

TOO_SMALL = "too small to confirm"
"""Words of the warning about a small cohort, by which it can be told from others."""
RARE_FMR = 2e-3
"""Below this, even a full cohort has too few scores, and the whole gallery's are used."""
RAREST_FMR = 1e-12
FMR_AT_EVEN_ODDS = 0.1
"""The owners' density per unit of LLR, for an SD of 4."""
_PRIOR_UNIT, _PRIOR_TRIALS = 2.1, 100
"""For a model's own log ratio, before any cohort is seen. Logistic regression on Ottawa gives 1.6 to 2.6 at all noise
levels. The prior weighs as much as the trials of ten people, whose own highest scores vary too much to go by."""
_UPPER_SHARE, _FEWEST_FITTED, _MOST_FITTED = 0.5, 10, 400
_SEARCH_TAIL_SHARE = 0.15
_ENOUGH_SEARCHES = 100
_SEARCH_MARGIN = 0.8
"""On the rate of false alarms, since a few hundred searches measure 1% only to within a third."""
_NEARLY_ONE, _TINY = 1 - 1e-12, 1e-6


@dataclass(frozen=True)
class ScoreScale:
    """What a matcher knows about its scores."""

    is_cosine: bool = False
    """They end at 1, so they are calibrated as Fisher's z, which has no end."""
    is_log_ratio: bool = False
    """They are a model's own log likelihood ratios, which overstate the evidence."""

    def unbounded(self, scores: Array) -> Array:
        return np.arctanh(np.clip(scores, -_NEARLY_ONE, _NEARLY_ONE)) if self.is_cosine else scores

    def bounded(self, value: float) -> float:
        """The inverse, and a little more. Equal scores, which tell nobody apart, then stay under any bound."""
        return (math.tanh(value) if self.is_cosine else value) + _TINY


@dataclass(frozen=True)
class Line:
    """The two equations above, for unbounded scores."""

    origin: float
    unit: float

    @classmethod
    def through(cls, value: float, rate: float, unit: float) -> Self:
        unit = max(unit, _TINY)
        return cls(value - unit * llr_for(rate), unit)

    def value_at(self, llr: float) -> float:
        return self.origin + self.unit * llr

    def llr(self, values: Array) -> Array:
        return (values - self.origin) / self.unit

    def rate(self, value: float) -> float:
        return FMR_AT_EVEN_ODDS * math.exp(min((self.origin - value) / self.unit, 50))


@dataclass(frozen=True, eq=False)
class Searches:
    """Enrolled people searched for among the others: each one's best wrong scores, shaped (searches, ranks)."""

    best: Array
    searched: float
    """The number of templates in one search."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """For probes in one condition. `strangers` has, in rising order, the scores of `people` against each other."""

    strangers: Array
    people: int
    scale: ScoreScale = ScoreScale()
    searches: Searches | None = None
    """Of a gallery that has outgrown its cohort. They show a tail that is too rare for the cohort's scores."""

    @cached_property
    def line(self) -> Line:
        values = self.scale.unbounded(self.strangers)
        return _with_prior(values) if self.scale.is_log_ratio else _gaussian(values, _pairs(self.people))

    def llr(self, scores: Array) -> Array:
        return self.line.llr(self.scale.unbounded(scores))

    def score_at(self, llr: float) -> float:
        return self.scale.bounded(self.line.value_at(llr))

    def threshold(self, rate: float, searched: int = 1) -> float:
        """At which this share of strangers reaches any of `searched` templates."""
        if searched > 1 and (line := self._search_line(searched)):
            return self.scale.bounded(line.value_at(llr_for(rate)))
        # Bonferroni's bound: a search of n templates has at most n times one comparison's false matches.
        rate /= searched
        if rate > FMR_AT_EVEN_ODDS:
            return float(np.quantile(self.strangers, 1 - rate)) + _TINY
        if rate < RARE_FMR and self._rare_line:
            return max(self.scale.bounded(self._rare_line.value_at(llr_for(rate))), self.threshold(RARE_FMR))
        return self.score_at(llr_for(rate))

    def chance(self, score: float, searched: int = 1) -> float:
        """That a stranger scores at least this against any of `searched` templates. It undoes `threshold`."""
        value = float(self.scale.unbounded(np.array(score - _TINY)))
        if searched > 1 and (line := self._search_line(searched)):
            return min(1.0, line.rate(value))
        rate = self.line.rate(value)
        if rate > FMR_AT_EVEN_ODDS:
            rate = max(FMR_AT_EVEN_ODDS, float(np.mean(self.strangers >= score)))
        elif rate < RARE_FMR and self._rare_line:
            rate = min(RARE_FMR, self._rare_line.rate(value))
        return min(1.0, searched * rate)

    def caveat(self, rate: float, searched: int = 1) -> str | None:
        pairs = len(self.searches.best) * self.searches.searched / 2 if self.searches else None
        return too_small(self.people, rate / searched, pairs)

    def _search_line(self, searched: int) -> Line | None:
        """Of a whole search's best score. The searches must be many, and about as large as this one."""
        searches = self.searches
        if not searches or len(searches.best) < _ENOUGH_SEARCHES or not 0.5 < searched / searches.searched < 3:
            return None
        best = self.scale.unbounded(searches.best.max(1))
        return _exponential(best, searched / searches.searched / _SEARCH_MARGIN / len(best))

    @cached_property
    def _rare_line(self) -> Line | None:
        """Of one comparison. The top m scores of m searches of n templates are the top 1 / n of their comparisons."""
        if not self.searches or (count := len(self.searches.best)) <= _FEWEST_FITTED:
            return None
        top = self.scale.unbounded(np.sort(self.searches.best, axis=None)[-count:])
        return _exponential(top, 1 / (count * self.searches.searched))


def llr_for(fmr: float) -> float:
    return math.log(FMR_AT_EVEN_ODDS / fmr)


def _with_prior(values: Array) -> Line:
    """The share of scores over 0, and their mean, each with the prior's trials added: conjugate estimates."""
    high, prior_high = values[values > 0], FMR_AT_EVEN_ODDS * _PRIOR_TRIALS
    share = (len(high) + prior_high) / (len(values) + _PRIOR_TRIALS)
    return Line.through(0, share, float(high.sum() + _PRIOR_UNIT * prior_high) / (len(high) + prior_high))


def _gaussian(values: Array, degrees: float) -> Line:
    """Through the 1% and 0.1% points of a Gaussian fitted to the highest rising values. Elsewhere it errs high.

    The fit is a + b z through the normal quantile plot, which ignores the long lower tail that most scores have.
    Each z becomes z (1 + (z² + 3) / 4ν), which is Student's prediction limit with ν degrees of freedom to first order.
    """

    def upper_z(shares: Array) -> Array:
        return -np.array([NormalDist().inv_cdf(share) for share in shares])

    count = int(np.clip(_UPPER_SHARE * len(values), _FEWEST_FITTED, _MOST_FITTED))
    # Blom's plotting positions.
    shares_above = (np.arange(count, 0, -1) - 0.375) / (len(values) + 0.25)
    slope, intercept = np.polyfit(upper_z(shares_above), values[-count:], 1)
    z = upper_z(np.array([0.01, 0.001]))
    lower, upper = (intercept + slope * z * (1 + (z**2 + 3) / (4 * degrees))).tolist()
    return Line.through(lower, 0.01, (upper - lower) / math.log(10))


def _exponential(values: Array, rate_of_one: float) -> Line:
    """From the mean excess of the highest values. Each value stands for `rate_of_one` of strangers."""
    count = max(_FEWEST_FITTED, round(_SEARCH_TAIL_SHARE * len(values)))
    start, *highest = np.sort(values)[-count - 1 :].tolist()
    return Line.through(start, count * rate_of_one, float(np.mean(highest)) - start)


def too_small(people: int, fmr: float, pairs: float | None = None) -> str | None:
    """The rule of three, over pairs of people: with no false match seen, the rate may still be 3 / pairs."""
    if fmr * (pairs or _pairs(people)) >= 3:
        return None
    needed = people_needed(fmr)
    if pairs:
        return f"The gallery is {TOO_SMALL} a false match rate of {100 * fmr:.2g}%, so the threshold is extrapolated."
    supported = f"it supports {300 / _pairs(people):.2g}%, and " if people > 3 else ""
    return (
        f"A cohort of {people} people is {TOO_SMALL} a false match rate of {100 * fmr:.2g}%: "
        f"{supported}the threshold is extrapolated. Confirming it takes {needed} people."
    )


def people_needed(fmr: float) -> int:
    """The least n with n (n − 1) / 2 ≥ 3 / fmr."""
    return int(np.ceil(0.5 + np.sqrt(0.25 + 6 / fmr)))


def check_fmr(fmr: float) -> float:
    if not RAREST_FMR <= fmr <= 0.5:
        raise BiometricError(
            f"A false match rate of {fmr:g} is out of range.", "give a share from 1e-12 to 0.5: 0.01 is 1%."
        )
    return fmr


def _pairs(people: int) -> float:
    return people * (people - 1) / 2
