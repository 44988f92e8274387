"""Finds hubs: templates that far more strangers match than they should, as one near the population's mean does.

A hub's scores are shifted down, which is zero normalisation (Z-norm) of the location alone.
"""

from collections.abc import Mapping

import numpy as np

from biometric.values.session import Array

_HIGH_SHARE = 0.05
_SIGNIFICANCE = 0.003
"""Of the test for one template. Among 13 strangers it asks for four high scores."""
_MATCHED_QUANTILE = 0.85
"""High enough to be about the tail, and low enough for a dozen scores to show."""


def hub_offsets(scores: Mapping[str, Array], strangers: Array) -> dict[str, float]:
    """What to subtract from each hub's scores, so that their 85th percentile is that of everybody's.

    `scores` has strangers' scores against each template, and `strangers` those against all.
    A hub has more of them among the highest 5% than a binomial count explains.
    """
    high, usual = np.quantile(strangers, [1 - _HIGH_SHARE, _MATCHED_QUANTILE])
    return {
        name: float(np.quantile(own, _MATCHED_QUANTILE) - usual)
        for name, own in scores.items()
        if _binomial_tail(int(np.count_nonzero(own > high)), len(own)) < _SIGNIFICANCE
        and np.quantile(own, _MATCHED_QUANTILE) > usual
    }


def _binomial_tail(count: int, trials: int) -> float:
    """P(X ≥ count), for X binomial with the chance `_HIGH_SHARE`."""
    k = np.arange(trials)
    ratios = (trials - k) / (k + 1) * _HIGH_SHARE / (1 - _HIGH_SHARE)
    probabilities = (1 - _HIGH_SHARE) ** trials * np.cumprod([1, *ratios])
    return float(probabilities[count:].sum())
