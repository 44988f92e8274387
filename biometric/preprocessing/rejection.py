"""Finds windows or epochs with artefacts, for identity and for studies alike. It never looks at a label."""

from dataclasses import dataclass

import numpy as np

from biometric.preprocessing.continuous import spread
from biometric.values.session import Array

_BINS = 1000


@dataclass(frozen=True)
class RejectionLimits:
    """A zero turns a test off. The last two compare an epoch with the others, channel by channel, as EEGLAB does."""

    amplitude_uv: float = 0
    dead_uv: float = 0
    """The least standard deviation of a live channel."""
    joint_probability_sd: float = 0
    kurtosis_sd: float = 0


def reject(epochs: Array, limits: RejectionLimits) -> Array:
    """For each epoch of µV (epochs, channels, samples), with no offset: the first test that it fails, or ""."""
    reasons = np.full(len(epochs), "", object)
    if limits.dead_uv:
        reasons[spread(epochs).min(-1) <= limits.dead_uv] = "dead channel"
    if limits.amplitude_uv:
        reasons[abs(epochs).max((1, 2)) > limits.amplitude_uv] = "amplitude"
    rows = np.flatnonzero(reasons == "")
    for name, limit_sd, measure in (
        ("joint probability", limits.joint_probability_sd, _negative_log_likelihood),
        ("kurtosis", limits.kurtosis_sd, _kurtosis),
    ):
        if limit_sd and len(rows) > 2:
            values = measure(epochs[rows])
            outlying = (abs(values - values.mean(0)) > limit_sd * values.std(0)).any(1)
            reasons[rows[outlying & (reasons[rows] == "")]] = name
    return reasons


def _kurtosis(epochs: Array) -> Array:
    """Excess kurtosis, E[(x − μ)⁴] / σ⁴ − 3, shaped (epochs, channels). Zero for a flat trace."""
    from scipy import stats

    return np.nan_to_num(stats.kurtosis(epochs, axis=-1))


def _negative_log_likelihood(epochs: Array) -> Array:
    """−Σ log p of an epoch's samples, under the histogram of its channel in all epochs: (epochs, channels)."""
    found = []
    for channel in epochs.swapaxes(0, 1):
        bins = ((channel - channel.min()) / (np.ptp(channel) or 1) * (_BINS - 1)).astype(int)
        probability = np.bincount(bins.ravel())[bins] / bins.size
        found.append(-np.log(probability).sum(1))
    return np.transpose(found)
