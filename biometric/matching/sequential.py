"""The two bounds between which an attempt goes on, as in Wald's sequential probability ratio test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biometric.matching.scorer import OperatingPoint, Scorer

_SHARE_OF_FMR = 0.25
"""The looks are spread over four levels of noise, each with its own threshold and this share of the rate."""
_REJECTING_LOG_RATIO = -8.0
"""Odds of 3,000 to 1 against the claim."""
_REJECTING_QUANTILE = 0.75
"""Of strangers' scores, for a matcher whose scores are no likelihood ratios."""
_RAREST_FMR = 1e-12


class Bounds(NamedTuple):
    reject_below: float
    accept_from: float


def stricter(point: OperatingPoint) -> OperatingPoint:
    """What each look must clear, so that all of them together keep the rate. An explicit threshold stays."""
    return replace(point, fmr=max(_SHARE_OF_FMR * point.fmr, _RAREST_FMR))


def bounds(scorer: Scorer, point: OperatingPoint) -> Bounds:
    """For the probes that the scorer was calibrated on."""
    upper = scorer.threshold(stricter(point))[0]
    if scorer.matcher.scale.overstatement:
        return Bounds(min(_REJECTING_LOG_RATIO, upper), upper)
    if scorer.calibration is None:
        return Bounds(-np.inf, upper)
    return Bounds(min(float(np.quantile(scorer.calibration.strangers, _REJECTING_QUANTILE)), upper), upper)
