"""From strangers' scores to a threshold, and to the chance that a stranger scores as high."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Array

_TAIL_SHARE, _FEWEST_IN_TAIL, _MOST_IN_TAIL = 0.15, 10, 200


@dataclass(frozen=True, eq=False)
class Calibration:
    """`strangers` holds, in rising order, the scores of `people` people against each other's templates.

    The highest few are too scattered to read a rate from, and the rate asked for often lies beyond them all.
    So an exponential tail is fitted to the top of the scores, and the rest are counted.
    """

    strangers: Array
    people: int

    @cached_property
    def _tail(self) -> tuple[float, float, float]:
        """Where the tail starts, the share of scores in it, and their mean excess."""
        count = int(np.clip(_TAIL_SHARE * len(self.strangers), _FEWEST_IN_TAIL, _MOST_IN_TAIL))
        start = float(self.strangers[-count - 1])
        return start, count / len(self.strangers), max(float(self.strangers[-count:].mean()) - start, 1e-9)

    def threshold(self, fmr: float) -> float:
        start, share, excess = self._tail
        return (
            start + excess * float(np.log(share / fmr)) if fmr < share else float(np.quantile(self.strangers, 1 - fmr))
        )

    def chance(self, score: float) -> float:
        """That one stranger scores at least this against one template."""
        start, share, excess = self._tail
        if score > start:
            return share * float(np.exp((start - score) / excess))
        return float(np.mean(self.strangers >= score))

    @property
    def supported_fmr(self) -> float:
        """The rule of three, over pairs of people: with no false match seen, the rate may still be this."""
        return 3 / (self.people * (self.people - 1) / 2)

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
    if not 0 < fmr <= 0.5:
        raise BiometricError(f"A false match rate of {fmr:g} is out of range.", "give a share up to 0.5: 0.01 is 1%.")
    return fmr


def per_comparison(false_alarms: float, people: int) -> float:
    """The false match rate at which a search of `people` templates raises `false_alarms` in all (Bonferroni)."""
    return false_alarms / people
