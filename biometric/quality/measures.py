"""The FFR study's four quality measures."""

import numpy as np

from biometric.features.spectra import TOP_HZ, centred, spectrum, unit_length, windowed
from biometric.session import Array

NAMES = ("pcc_time", "pcc_spectrum", "pnr", "flatness")
_PEAK_HZ = 15
_HARMONICS = 8


def measure(trace: Array, rate_hz: float, f0_hz: float | None) -> dict[str, float | None]:
    """The measures of one stimulus (sub-averages, channels, samples), averaged over channels. None: unavailable."""
    waveforms = windowed(trace)
    amplitudes = abs(spectrum(waveforms, rate_hz, max(TOP_HZ, (_HARMONICS + 1) * (f0_hz or 0))))
    band = amplitudes[..., : TOP_HZ + 1]
    return {
        "pcc_time": agreement(waveforms),
        "pcc_spectrum": agreement(band),
        "pnr": peak_noise_ratio(amplitudes, f0_hz) if f0_hz else None,
        "flatness": flatness(band),
    }


def agreement(repeats: Array) -> float | None:
    """Pearson r along the last axis, averaged over every pair along the first."""
    count = len(repeats)
    if count < 2:
        return None
    unit = unit_length(centred(repeats))
    return float(((unit.sum(0) ** 2).sum(-1) - (unit**2).sum((0, -1))).mean() / (count * (count - 1)))


def peak_noise_ratio(amplitudes: Array, f0_hz: float) -> float:
    """Amplitude within 15 Hz of the first eight harmonics, over the rest up to 9 F0 − 15 Hz. Bins are 1 Hz."""
    hertz = np.arange(amplitudes.shape[-1])
    peaks = (abs(hertz[:, None] - f0_hz * np.arange(1, _HARMONICS + 1)) <= _PEAK_HZ).any(1)
    rest = ~peaks & (hertz <= (_HARMONICS + 1) * f0_hz - _PEAK_HZ)
    return float((amplitudes[..., peaks].sum(-1) / np.maximum(amplitudes[..., rest].sum(-1), 1e-30)).mean())


def white_noise_pnr(rate_hz: float, f0_hz: float) -> float:
    return peak_noise_ratio(np.ones(int(min((_HARMONICS + 1) * f0_hz, rate_hz / 2)) + 1), f0_hz)


def flatness(amplitudes: Array) -> float:
    """Geometric over arithmetic mean: near 0 for tones, 0.85 for white noise."""
    floored = amplitudes + 1e-30
    return float((np.exp(np.log(floored).mean(-1)) / floored.mean(-1)).mean())
