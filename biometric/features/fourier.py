"""Responses as Fourier coefficients, with the noise in them.

The *slow wave* is the DFT's bins up to 150 Hz. The *harmonics* are those of F0, and are first taken out of the slow
wave. Unless every stimulus has an F0, all the other bins of the FFR's band take the place of the harmonics.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from biometric.features.spectra import TOP_HZ, tukey
from biometric.preprocessing.interference import TREND_DEGREE, polynomials
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

HARMONICS = 12
SLOW_BANDS, NOISE_BANDS = 4, 4 + HARMONICS
"""Noise is measured in four runs of slow bins, and then around each harmonic or, with no F0, in 12 runs of bins."""
_SLOW_TOP_HZ = 151.0
"""Above this, the Ottawa people differ only at the harmonics."""
_TAPER = 0.25
"""The share of the window in its two ramps. What a delay moves in or out at the ends then counts for little."""
_BETWEEN = np.array([-0.6, -0.5, -0.4, 0.4, 0.5, 0.6])
"""Where the noise around a harmonic is measured, in F0s from it."""
_HIGHEST_SHARE = 0.48
"""Of the rate."""


@dataclass(frozen=True, eq=False)
class CoefficientLayout:
    """What each coefficient of a protocol is. The slow ones come first."""

    hertz: Array
    """Shaped (stimuli, coefficients). Zero for a harmonic that is too high to measure."""
    is_harmonic: Array
    """False for the slow wave."""
    noise_band: Array
    has_f0: bool


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Those of one batch of stimuli."""

    values: Array
    """Complex µV, shaped (sub-averages, stimuli, channels, coefficients)."""
    scatter: Array
    """Their variance between sub-averages, in µV², shaped (stimuli, channels, coefficients). Zero if there is one."""
    noise_spectrum: Array
    """One sub-average's noise in µV², shaped (stimuli, channels, NOISE_BANDS). Zero where it is unknown."""
    lost: Array
    """For each stimulus and coefficient, the share that went with the drift and hum that were removed."""


@lru_cache(maxsize=32)
def layout(protocol: EvokedProtocol) -> CoefficientLayout:
    highest_hz = _HIGHEST_SHARE * protocol.rate_hz
    bins_hz = np.arange(1, protocol.samples // 2) * protocol.rate_hz / protocol.samples
    slow_hz = bins_hz[: max(1, np.count_nonzero(bins_hz < min(_SLOW_TOP_HZ, highest_hz)))]
    has_f0 = all(protocol.f0_hz)
    if has_f0:
        f0_hz = np.array(protocol.f0_hz, float)[:, None]
        harmonic_hz = f0_hz * np.arange(1, HARMONICS + 1)
        # The brainstem stops following near TOP_HZ.
        harmonic_hz[(harmonic_hz > np.maximum(TOP_HZ, 3 * f0_hz)) | (harmonic_hz >= highest_hz)] = 0
        harmonic_bands = np.arange(HARMONICS)
    else:
        higher_hz = bins_hz[len(slow_hz) :]
        harmonic_hz = np.tile(higher_hz[higher_hz < min(TOP_HZ, highest_hz)], (len(protocol.stimuli), 1))
        harmonic_bands = np.linspace(0, HARMONICS, harmonic_hz.shape[1], endpoint=False).astype(int)
    # The lowest runs are the shortest, since that is where filters differ most.
    slow_bands = (SLOW_BANDS * np.sqrt(np.arange(len(slow_hz)) / len(slow_hz))).astype(int)
    hertz = np.hstack([np.tile(slow_hz, (len(harmonic_hz), 1)), harmonic_hz])
    bands = np.concatenate([slow_bands, SLOW_BANDS + harmonic_bands])
    return CoefficientLayout(hertz, bands >= SLOW_BANDS, bands, has_f0)


def coefficients(conformed: ConformedResponses, protocol: EvokedProtocol) -> list[Coefficients]:
    """c(f) = Σ w[n] x[n] exp(−2πi f n / rate), for a window w of unit energy, and x without its trend, drift and hum.

    One for each of the session's batches. `protocol` is the gallery's, which may have more stimuli than the session.
    """
    own, found = layout(protocol), []
    members = own.noise_band == np.arange(NOISE_BANDS)[:, None]
    for batch in conformed.batches():
        hertz = own.hertz[protocol.stimuli.index(batch.stimuli[0])]
        values, between = np.split(_transform(batch.traces, protocol, hertz), [len(hertz)], axis=-1)
        lost = np.zeros(len(hertz))
        if conformed.interference:
            lost = (abs(_transform(conformed.interference.shapes.T, protocol, hertz)[:, : len(hertz)]) ** 2).sum(0)
        scatter = values.var(0, ddof=1) if len(values) > 1 else np.zeros(values.shape[1:])
        # A band's noise is the mean of its coefficients' scatter, allowing for what was lost of them.
        kept = members @ np.maximum(1 - lost, 0)
        noise = np.where(kept > members.sum(1) / 2, scatter @ members.T / np.maximum(kept, 1e-9), 0)
        if own.has_f0:
            # A periodic response leaves only noise between its harmonics, which one sub-average is enough to show.
            noise[..., SLOW_BANDS:] = (abs(between) ** 2).reshape(*values.shape[:3], HARMONICS, -1).mean((0, -1))
        found.append(Coefficients(values, scatter, noise, np.tile(lost, (len(batch.stimuli), 1))))
    return found


def _transform(traces: Array, protocol: EvokedProtocol, hertz: Array) -> Array:
    """(…, samples) to (…, coefficients), followed with an F0 by the points between the harmonics."""
    if layout(protocol).has_f0:
        basis = _basis(protocol.rate_hz, protocol.start_ms, protocol.samples, tuple(hertz))
        return (traces.reshape(-1, len(basis)) @ basis).view(complex).reshape(*traces.shape[:-1], -1)
    window = tukey(protocol.samples, _TAPER)
    return np.fft.rfft(_detrended(traces) * window / np.linalg.norm(window))[..., 1 : 1 + len(hertz)]


@lru_cache(maxsize=32)
def _basis(rate_hz: float, start_ms: float, samples: int, frequencies_hz: tuple[float, ...]) -> Array:
    """Real columns, a cosine and a sine for each coefficient. Harmonics are measured from the sound's start on."""
    slow_hz, harmonics_hz = np.split(np.array(frequencies_hz), [-HARMONICS])
    sounding = samples - int(np.clip(-start_ms * rate_hz / 1000, 0, samples // 2))

    def waves(hertz: Array, window: Array) -> Array:
        window = np.pad(window, (samples - len(window), 0))
        columns = np.exp(-2j * np.pi / rate_hz * np.outer(np.arange(samples), hertz))
        columns[:, (hertz <= 0) | (hertz >= _HIGHEST_SHARE * rate_hz)] = 0
        return (columns * (window / np.linalg.norm(window))[:, None]).view(float)

    slow, periodic = waves(slow_hz, tukey(samples, _TAPER)), waves(harmonics_hz, np.ones(sounding))
    # The harmonics are fitted under the same taper, so that the response's onset, wherever it falls, leaves little.
    weighted = periodic * tukey(samples, _TAPER)[:, None]
    slow -= weighted @ np.linalg.lstsq(periodic.T @ weighted, periodic.T @ slow, rcond=1e-9)[0]
    between_hz = np.where(harmonics_hz[:, None] > 0, harmonics_hz[:, None] + harmonics_hz[0] * _BETWEEN, 0)
    harmonics, between = waves(harmonics_hz, tukey(sounding, 0.1)), waves(between_hz.ravel(), tukey(sounding, 1))
    return np.ascontiguousarray(_detrended(np.hstack([slow, harmonics, between]).T).T)


def _detrended(traces: Array) -> Array:
    """Always done, so that a drift too small to be reported is no evidence either."""
    trend = polynomials(traces.shape[-1])[:, : 1 + TREND_DEGREE]
    return traces - traces @ trend @ trend.T
