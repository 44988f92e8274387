"""Curves through the highest of strangers' scores, which give a threshold for each of `RATES`."""

from statistics import NormalDist

import numpy as np

from biometric.values.session import Array

RATES = np.concatenate([np.linspace(0.99, 0.11, 45), np.logspace(-1, -20, 153)])
_UPPER_SHARE, _FEWEST_FITTED, _MOST_FITTED = 0.5, 10, 400
_TAIL_SHARE, _MOST_IN_TAIL = 0.15, 200


def gaussian(scores: Array, degrees: float) -> Array:
    """a + b z (1 + (z² + 3) / 4ν), from a line a + b z through the normal quantile plot of the highest scores.

    `scores` are in rising order. The last factor is that of Student's prediction limit with ν degrees of freedom, to
    first order. Below the scores that were fitted, it gives their quantiles.
    """
    count = int(np.clip(_UPPER_SHARE * len(scores), _FEWEST_FITTED, _MOST_FITTED))
    # Blom's plotting positions.
    shares_above = (np.arange(count, 0, -1) - 0.375) / (len(scores) + 0.25)
    slope, intercept = np.polyfit(_upper_quantiles(shares_above), scores[-count:], 1)
    z = _upper_quantiles(RATES)
    line = intercept + slope * z * (1 + (z**2 + 3) / (4 * degrees))
    return np.where(shares_above[0] > RATES, line, np.quantile(scores, 1 - RATES))


def exponential(scores: Array, predictive: bool = False) -> Array:
    """u + m L, where m is the mean excess of the top k rising scores over u, and L = log(share over u / rate).

    Below u it gives their quantiles. If `predictive`, L (1 + L / 2k) takes L's place. To first order, that keeps the
    rate on average although m is only an estimate.
    """
    count = min(int(np.clip(_TAIL_SHARE * len(scores), _FEWEST_FITTED, _MOST_IN_TAIL)), len(scores) - 1)
    start, share = scores[-count - 1], count / len(scores)
    log_ratio = np.log(share / RATES)
    if predictive:
        log_ratio *= 1 + log_ratio / (2 * count)
    tail = start + (scores[-count:].mean() - start) * log_ratio
    return np.where(share > RATES, tail, np.minimum(np.quantile(scores, 1 - RATES), start))


def chernoff_bound(scores: Array, overstatement: float) -> Array:
    """The threshold t that no more than each rate can pass: P(s ≥ t) ≤ E[exp(s / c)] exp(−t / c).

    If s / c is a true log likelihood ratio, that mean is 1 for strangers. The cohort's own is used where it is more.
    """
    log_mean = np.logaddexp.reduce(scores / overstatement) - np.log(len(scores))
    return overstatement * (max(log_mean, 0) - np.log(RATES))


def threshold_at(curve: Array, rate: float | Array) -> Array:
    return np.interp(-np.log(rate), -np.log(RATES), curve)


def rate_at(curve: Array, score: float) -> float:
    return float(np.exp(np.interp(score, curve, np.log(RATES), left=0)))


def _upper_quantiles(shares: Array) -> Array:
    """The z that a standard normal value exceeds with each probability."""
    return -np.array([NormalDist().inv_cdf(share) for share in shares])
