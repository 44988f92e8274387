"""From strangers' scores to a threshold, and to the chance that a stranger scores as high."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from biometric.matching import tails
from biometric.matching.tails import RATES
from biometric.support.errors import BiometricError
from biometric.values.session import Array

TOO_SMALL = "too small to confirm"
"""Words of the warning about a small cohort, by which it can be told from others."""
RARE_FMR = 2e-3
"""Below this, even a full cohort has too few scores, and the whole gallery's are used."""
_EVEN_AT_PEOPLE = 30
"""The size of cohort at which the two curves weigh the same."""
_OVERFIT_PEOPLE_SQUARED = 15
"""A model fitted to n people overstates its evidence by about a further 1 + this / n²."""
_LEAST_EVIDENCE = 0.9
"""As a share of log(1 / rate), the log likelihood ratio that guarantees a rate."""
_SOME_SEARCHES, _ENOUGH_SEARCHES = 20, 100
"""From the first number of searches on, they can raise a search's threshold. From the second on, they alone set it."""
_SEARCH_MARGIN = 0.8
"""On the rate of false alarms, since a few hundred searches measure 1% only to within a third."""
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

    def as_thresholds(self, curve: Array) -> Array:
        """Back on the scores' scale. The last term keeps equal scores, which tell nobody apart, under the threshold."""
        rising = np.maximum.accumulate(curve)
        return (np.tanh(rising) if self.is_cosine else rising) + 1e-6 * np.log(1 / RATES)


@dataclass(frozen=True, eq=False)
class Searches:
    """Enrolled people searched for among the others: each one's best wrong scores, shaped (searches, ranks)."""

    best: Array
    searched: float
    """The number of templates in one search."""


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
    searches: Searches | None = None
    """Within the cohort or, once it has outgrown that, in the whole gallery."""

    def threshold(self, rate: float, searched: int = 1) -> float:
        """At which this share of strangers reaches any of `searched` templates."""
        # Bonferroni's bound: a search of n templates has at most n times one comparison's false matches.
        by_comparison = float(tails.threshold_at(self._comparison_curve, rate / searched))
        if searched == 1 or (searches := self._usable_searches) is None:
            return by_comparison
        by_search = float(tails.threshold_at(self._search_curve, _SEARCH_MARGIN * rate * searches.searched / searched))
        return by_search if self._searches_suffice(searched) else max(by_search, by_comparison)

    def chance(self, score: float, searched: int = 1) -> float:
        """That a stranger scores at least this against any of `searched` templates."""
        by_comparison = searched * tails.rate_at(self._comparison_curve, score)
        if searched == 1 or (searches := self._usable_searches) is None:
            return min(1.0, by_comparison)
        by_search = tails.rate_at(self._search_curve, score) * searched / searches.searched / _SEARCH_MARGIN
        return min(1.0, by_search if self._searches_suffice(searched) else max(by_search, by_comparison))

    def caveat(self, rate: float, searched: int = 1) -> str | None:
        pairs = self._gallery_comparisons / 2 if self._has_gallery_searches else None
        return too_small(self.people, rate / searched, pairs)

    @property
    def _usable_searches(self) -> Searches | None:
        return self.searches if self.searches and len(self.searches.best) >= _SOME_SEARCHES else None

    def _searches_suffice(self, searched: int) -> bool:
        """They must be many, and about as large as this one."""
        searches = self._usable_searches
        return bool(searches and len(searches.best) >= _ENOUGH_SEARCHES and 0.5 < searched / searches.searched < 3)

    @property
    def _has_gallery_searches(self) -> bool:
        return bool(self._usable_searches and self._usable_searches.searched > self.people)

    @property
    def _gallery_comparisons(self) -> float:
        return len(self.searches.best) * self.searches.searched if self.searches else 0

    @cached_property
    def _search_curve(self) -> Array:
        assert self.searches
        best = self.scale.unbounded(np.sort(self.searches.best.max(1)))
        return self.scale.as_thresholds(tails.exponential(best, predictive=True))

    @cached_property
    def _comparison_curve(self) -> Array:
        curve = self._cohort_curve()
        if self.searches and self._has_gallery_searches:
            # The top m scores of m searches are the top 1 / n of all their comparisons.
            count, searched = len(self.searches.best), self.searches.searched
            top = self.scale.unbounded(np.sort(self.searches.best, axis=None)[-count:])
            gallery = tails.threshold_at(tails.exponential(top, predictive=True), np.minimum(RATES * searched, 0.99))
            known = (RATES >= RARE_FMR) | (RATES * searched < 1)
            curve = np.where(RATES >= RARE_FMR, curve, gallery)
            curve = np.interp(-np.log(RATES), -np.log(RATES[known]), curve[known])
        return self.scale.as_thresholds(curve)

    def _cohort_curve(self) -> Array:
        """A blend of the two curves, in which the exponential weighs 1 / (1 + (30 / people)²)."""
        scores, weight = self.scale.unbounded(self.strangers), 1 / (1 + (_EVEN_AT_PEOPLE / self.people) ** 2)
        blend = (1 - weight) * tails.gaussian(scores, _pairs(self.people)) + weight * tails.exponential(scores)
        if not self.scale.overstatement:
            return blend
        # A few people may by chance be unlike each other, so a small cohort cannot excuse weak evidence.
        least = (1 - weight) * _LEAST_EVIDENCE * np.log(1 / RATES)
        blend = np.where(RATES < 0.02, np.maximum(blend, least), blend)
        overstatement = self.scale.overstatement * (1 + _OVERFIT_PEOPLE_SQUARED / self.people**2)
        return np.minimum(blend, tails.chernoff_bound(scores, overstatement))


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
    if not 1e-12 <= fmr <= 0.5:
        raise BiometricError(
            f"A false match rate of {fmr:g} is out of range.", "give a share from 1e-12 to 0.5: 0.01 is 1%."
        )
    return fmr


def _pairs(people: int) -> float:
    return people * (people - 1) / 2
