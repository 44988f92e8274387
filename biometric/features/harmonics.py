"""A response as a few Fourier coefficients, with the noise in them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from biometric.features.spectra import TOP_HZ, centred, tukey
from biometric.protocol import EvokedProtocol
from biometric.session import Array

HARMONICS, SLOW_BINS = 12, 16
_ONSET_MS = 10.0
"""The response is steady from here on."""
_BETWEEN = np.array([-0.6, -0.5, -0.4, 0.4, 0.5, 0.6])
"""Where the noise around a harmonic is measured, in F0s from it."""
_HIGHEST_SHARE = 0.48
"""Of the rate."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """`values` is complex µV, (sub-averages, stimuli, channels, HARMONICS + SLOW_BINS); zero past the rate's reach.

    With an F0, its harmonics come first. The slow wave follows: the lowest bins of what remains without them.
    With none, the next HARMONICS bins above the slow wave take the harmonics' place.
    `noise_spectrum` is one sub-average's noise in µV², (stimuli, channels, HARMONICS); zero if unknown.
    """

    values: Array
    noise_spectrum: Array


def harmonics_hz(protocol: EvokedProtocol, f0_hz: float | None) -> Array:
    order = np.arange(1, HARMONICS + 1)
    if f0_hz:
        return f0_hz * order
    return (SLOW_BINS + order) * protocol.rate_hz / protocol.samples


def coefficients(traces: Array, protocol: EvokedProtocol, f0_hz: float | None) -> Coefficients:
    """c(f) = Σ w[n] x[n] exp(−2πi f n / rate), for a window w of unit energy.

    `traces` is µV shaped (sub-averages, stimuli, channels, samples), for stimuli with this F0.
    """
    basis = _basis(protocol.rate_hz, protocol.start_ms, protocol.samples, f0_hz)
    projected = (centred(traces).reshape(-1, len(basis)) @ basis).view(complex).reshape(*traces.shape[:-1], -1)
    values, between = np.split(projected, [HARMONICS + SLOW_BINS], axis=-1)
    if f0_hz:
        # A periodic response leaves only noise between its harmonics.
        power = (abs(between) ** 2).reshape(*values.shape[:-1], HARMONICS, len(_BETWEEN))
        return Coefficients(values, power.mean((0, -1)))
    scatter = values.var(0, ddof=min(1, len(values) - 1))
    return Coefficients(values, np.repeat(np.median(scatter, -1, keepdims=True), HARMONICS, -1))


@lru_cache(maxsize=32)
def _basis(rate_hz: float, start_ms: float, samples: int, f0_hz: float | None) -> Array:
    """Real columns, a cosine and a sine for each coefficient: harmonics, slow wave, then between the harmonics."""

    def waves(hertz: Array, window: Array) -> Array:
        columns = np.exp(-2j * np.pi / rate_hz * np.outer(np.arange(samples), hertz))
        columns[:, hertz >= _HIGHEST_SHARE * rate_hz] = 0
        return (columns * (window / np.linalg.norm(window))[:, None]).view(float)

    bins = np.arange(1, SLOW_BINS + HARMONICS + 1) * rate_hz / samples
    slow = waves(bins[:SLOW_BINS], tukey(samples, 0.1))
    if not f0_hz:
        return np.hstack([waves(bins[SLOW_BINS:], tukey(samples, 0.1)), slow])
    onset = int(np.clip((_ONSET_MS - start_ms) * rate_hz / 1000, 0, samples // 2))

    def after_onset(window: Array) -> Array:
        return np.pad(window, (onset, 0))

    hertz = f0_hz * np.arange(1, HARMONICS + 1)
    # The brainstem stops following near TOP_HZ.
    hertz[hertz > max(TOP_HZ, 3 * f0_hz)] = rate_hz
    periodic = waves(hertz, after_onset(np.ones(samples - onset)))
    slow -= periodic @ np.linalg.lstsq(periodic.T @ periodic, periodic.T @ slow, rcond=1e-9)[0]
    between_hz = (hertz[:, None] + f0_hz * _BETWEEN).ravel()
    harmonics = waves(hertz, after_onset(tukey(samples - onset, 0.1)))
    between = waves(between_hz, after_onset(tukey(samples - onset, 1)))
    return np.hstack([harmonics, slow, between])
