"""The scores between which a probe shows too little either way. All come from the calibration's likelihood ratio."""

import math
from dataclasses import replace
from typing import NamedTuple

from biometric.matching.calibration import RAREST_FMR
from biometric.matching.scorer import OperatingPoint, Scorer

_REJECTING_LLR = math.log(0.01)
"""As in Wald's sequential test, it costs about 1% of owners."""
_SHARE_OF_FMR = 0.5
"""For one look of an attempt. The looks share nearly all their data, so together they let in about twice as many."""


class Bounds(NamedTuple):
    reject_below: float
    accept_from: float


def of_probe(scorer: Scorer, point: OperatingPoint) -> Bounds:
    """An explicit threshold decides alone."""
    threshold = scorer.threshold(point)[0]
    return Bounds(_at_most(threshold, scorer, _REJECTING_LLR) if point.threshold is None else threshold, threshold)


def of_attempt(scorer: Scorer, point: OperatingPoint, is_overdue: bool) -> Bounds:
    """An explicit threshold is the accepting bound. An overdue attempt goes on only at better than even odds."""
    threshold = scorer.threshold(replace(point, fmr=max(_SHARE_OF_FMR * point.fmr, RAREST_FMR)))[0]
    return Bounds(_at_most(threshold, scorer, 0 if is_overdue else _REJECTING_LLR), threshold)


def _at_most(threshold: float, scorer: Scorer, llr: float) -> float:
    return min(threshold, scorer.calibration.score_at(llr)) if scorer.calibration else -math.inf
