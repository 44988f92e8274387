"""Finds epochs with artefacts. It never looks at a label."""

import numpy as np
from scipy import stats

from biometric.session import Array

_BINS = 1000


def reject(epochs: Array, amplitude_uv: float, probability_sd: float, kurtosis_sd: float) -> Array:
    """For each epoch (epochs, channels, samples) the first test that it fails, or "". A zero turns a test off.

    The last two compare an epoch with the others, channel by channel, as EEGLAB does.
    """
    centred = epochs - epochs.mean(-1, keepdims=True)
    reasons = np.full(len(epochs), "", object)
    if amplitude_uv:
        reasons[abs(centred).max((1, 2)) > amplitude_uv] = "amplitude"
    rows = np.flatnonzero(reasons == "")
    for name, limit, measure in (
        ("joint probability", probability_sd, _surprise),
        ("kurtosis", kurtosis_sd, _kurtosis),
    ):
        if limit and len(rows) > 2:
            values = measure(centred[rows])
            odd = (abs(values - values.mean(0)) > limit * values.std(0)).any(1)
            reasons[rows[odd & (reasons[rows] == "")]] = name
    return reasons


def _kurtosis(epochs: Array) -> Array:
    return np.nan_to_num(stats.kurtosis(epochs, axis=-1))


def _surprise(epochs: Array) -> Array:
    """−Σ log p of an epoch's samples, under the histogram of its channel in all epochs."""
    found = []
    for channel in epochs.swapaxes(0, 1):
        bins = ((channel - channel.min()) / (np.ptp(channel) or 1) * (_BINS - 1)).astype(int)
        found.append(-np.log(np.bincount(bins.ravel())[bins] / bins.size).sum(1))
    return np.transpose(found)
