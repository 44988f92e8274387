"""The FFR study's four quality measures, and the signs of a recorder at fault."""

import numpy as np

from biometric.features.spectra import TOP_HZ, centred, spectrum, unit_length, windowed
from biometric.session import Array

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


def is_flat(traces: Array) -> Array:
    """True where a trace (last axis) hardly ever changes, or changes only by rounding error."""
    still = (np.diff(traces) == 0).mean(-1)
    return (still > 0.9) | (np.ptp(traces, axis=-1) <= 1e-9 * np.maximum(abs(traces).max(-1), 1))


def clipped_share(traces: Array) -> Array:
    """The share of each trace (last axis) that piles up at its highest or lowest value.

    A coarsely rounded peak also repeats its top value, but repeats the next one about as often.
    """
    share = np.zeros(traces.shape[:-1])
    for side in (traces, -traces):
        top = side == side.max(-1, keepdims=True)
        below = np.where(top, -np.inf, side)
        at_top, at_next = top.sum(-1), (below == below.max(-1, keepdims=True)).sum(-1)
        share += np.where(at_top > 4 * at_next, at_top, 0) / traces.shape[-1]
    return share
