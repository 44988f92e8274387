"""The FFR study's four quality measures."""

from functools import lru_cache

import numpy as np

from biometric.features.spectra import TOP_HZ, centred, spectrum, unit_length, windowed
from biometric.values.session import Array

NAMES = ("pcc_time", "pcc_spectrum", "pnr", "flatness")
_PEAK_HZ = 15
_HARMONICS = 8


def measure(batch: Array, rate_hz: float, f0_hz: float | None) -> list[dict[str, float | None]]:
    """For each stimulus of (sub-averages, stimuli, channels, samples), averaged over the rest. None: unavailable."""
    waveforms = windowed(batch)
    amplitudes = abs(spectrum(waveforms, rate_hz, max(TOP_HZ, (_HARMONICS + 1) * (f0_hz or 0))))
    band = amplitudes[..., : TOP_HZ + 1]
    found: dict[str, Array] = {}
    if len(batch) > 1:
        found |= {"pcc_time": agreement(waveforms)[None], "pcc_spectrum": agreement(band)[None]}
    if f0_hz:
        found["pnr"] = peak_noise_ratio(amplitudes, f0_hz)
    found["flatness"] = flatness(band)
    means = zip(*(values.mean((0, 2)).tolist() for values in found.values()))
    return [dict.fromkeys(NAMES) | dict(zip(found, own)) for own in means]


def agreement(repeats: Array) -> Array:
    """Pearson r along the last axis, averaged over every pair along the first.

    With u the centred repeats at unit length, that is (|Σ u|² − Σ |u|²) / (n (n − 1)) for n repeats.
    Takes (repeats, …, samples), and gives (…). For two repeats it is equation 3.4.2 of the FFR study.
    """
    count = len(repeats)
    unit = unit_length(centred(repeats))
    total = unit.sum(0)
    return (np.vecdot(total, total) - np.vecdot(unit, unit).sum(0)) / (count * (count - 1))


def peak_noise_ratio(amplitudes: Array, f0_hz: float) -> Array:
    """Amplitude within 15 Hz of the first eight harmonics, over the rest up to 9 F0 − 15 Hz. Bins are 1 Hz.

    Takes (…, frequencies), and gives (…): a ratio of sums, not in dB. Equation 3.4.3 of the FFR study.
    """
    peaks, rest = _bands(amplitudes.shape[-1], f0_hz)
    return amplitudes @ peaks / np.maximum(amplitudes @ rest, 1e-30)


@lru_cache(maxsize=16)
def _bands(bins: int, f0_hz: float) -> tuple[Array, Array]:
    """Weights of 0 or 1, each shaped (bins): for the bins near a harmonic, and for those between."""
    hertz = np.arange(bins)
    peaks = (abs(hertz[:, None] - f0_hz * np.arange(1, _HARMONICS + 1)) <= _PEAK_HZ).any(1)
    return np.array(peaks, float), np.array(~peaks & (hertz <= (_HARMONICS + 1) * f0_hz - _PEAK_HZ), float)


@lru_cache(maxsize=16)
def white_noise_pnr(rate_hz: float, f0_hz: float) -> float:
    """The peak-noise ratio of a flat spectrum: the number of bins near harmonics, over the number between."""
    return float(peak_noise_ratio(np.ones(int(min((_HARMONICS + 1) * f0_hz, rate_hz / 2)) + 1), f0_hz))


def flatness(amplitudes: Array) -> Array:
    """Geometric over arithmetic mean: near 0 for tones, 0.85 for white noise.

    exp(mean ln a) / mean a. Takes amplitudes (…, frequencies), and gives (…). Equation 3.4.1 of the FFR study.
    """
    floored = amplitudes + 1e-30
    return np.exp(np.log(floored).mean(-1)) / floored.mean(-1)
