"""Estimates the stimuli's F0 from the responses to them."""

import numpy as np

from biometric.features.spectra import centred, spectrum
from biometric.values.session import Array

_F0_RANGE_HZ = (70, 500)
_HARMONICS = 7
_FEWEST_PERIODS = 4
_SAME_WITHIN = 0.04
"""Two estimates that differ by less than this share are taken for one F0."""


def estimate_each_f0(responses: Array, rate_hz: float) -> tuple[float | None, ...]:
    """For responses shaped (stimuli, …, samples). Stimuli share one F0 unless one of them clearly has its own."""
    shared = estimate_f0(responses, rate_hz)
    own = [estimate_f0(stimulus, rate_hz) for stimulus in responses]
    if shared:
        own = [f0 if f0 and abs(f0 / shared - 1) > _SAME_WITHIN else shared for f0 in own]
    return tuple(own)


def estimate_f0(responses: Array, rate_hz: float) -> float | None:
    """The whole number of hertz whose harmonics stand highest over the spectrum halfway between them.

    With L the log power spectrum, contrast(F) = mean over k = 1…7 of L(kF) − max(L(kF − F/2), L(kF + F/2)).
    `responses` is (…, samples). None if no candidate stands clear of what noise alone would give.
    """
    samples = responses.shape[-1]
    traces = centred(responses.reshape(-1, samples))
    lowest = max(_F0_RANGE_HZ[0], int(_FEWEST_PERIODS * rate_hz / samples))
    candidates = np.arange(lowest, min(_F0_RANGE_HZ[1], int(rate_hz / 2 / (_HARMONICS + 1))) + 1)
    if not candidates.size:
        return None
    power = abs(spectrum(traces * np.hanning(samples) ** 0.5, rate_hz, candidates[-1] * (_HARMONICS + 1))) ** 2
    level = np.log(power.mean(0) + 1e-30)
    harmonics = candidates[:, None] * np.arange(1, _HARMONICS + 1)
    half = candidates[:, None] // 2
    below, above = level[harmonics - half], level[harmonics + half]
    contrast = (level[harmonics] - np.maximum(below, above)).mean(1)
    best = contrast.argmax()
    # The contrast of noise shrinks with the root of the number of spectra averaged.
    if not contrast[best] > 0.25 + 1.5 / np.sqrt(len(traces)):
        return None
    # In logs, harmonics that hold only noise would pull the estimate as hard as those that are there.
    near = abs(candidates / candidates[best] - 1) < _SAME_WITHIN
    floor = (below[best] + above[best]) / 2
    power_over_floor = np.exp(level[harmonics[near]] - floor).sum(1)
    return float(candidates[near][power_over_floor.argmax()])
