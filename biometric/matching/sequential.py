"""The two bounds between which an attempt goes on, as in Wald's sequential probability ratio test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biometric.matching.scorer import OperatingPoint, Scorer

_SHARE_OF_FMR = 0.5
"""For one look. The looks share nearly all their data, so together they let in about twice as many as one."""
_VILLE_MARGIN = 1.5
"""A true log likelihood ratio ever reaches ln(1 / α) for at most α of strangers, however many looks there are
(Ville's inequality). Ours overstates its evidence, most in noisy probes, so this many times as much is asked.
"""
_REJECTING_LOG_RATIO = -8.0
"""Odds of 3,000 to 1 against the claim."""
_REJECTING_QUANTILE = 0.75
"""Of strangers' scores, for a matcher whose scores are no likelihood ratios."""
_RAREST_FMR = 1e-12


class Bounds(NamedTuple):
    reject_below: float
    accept_from: float


def bounds(scorer: Scorer, point: OperatingPoint) -> Bounds:
    """For the probes that the scorer was calibrated on. An explicit threshold is the accepting bound as it stands."""
    upper = scorer.threshold(replace(point, fmr=max(_SHARE_OF_FMR * point.fmr, _RAREST_FMR)))[0]
    if scorer.matcher.scale.overstatement:
        if point.threshold is None:
            upper = max(upper, _VILLE_MARGIN * float(np.log(1 / point.fmr)))
        return Bounds(min(_REJECTING_LOG_RATIO, upper), upper)
    if scorer.calibration is None:
        return Bounds(-np.inf, upper)
    return Bounds(min(float(np.quantile(scorer.calibration.strangers, _REJECTING_QUANTILE)), upper), upper)
