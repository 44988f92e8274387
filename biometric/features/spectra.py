"""Waveforms and spectra as the FFR study defines them."""

import math
from functools import lru_cache

import numpy as np

from biometric.values.session import Array

TOP_HZ = 1300
_hamming = lru_cache(maxsize=16)(np.hamming)


def centred(x: Array) -> Array:
    """x − mean(x) along the last axis, in the shape and unit of x."""
    return x - x.mean(-1, keepdims=True)


def unit_length(x: Array) -> Array:
    """x / √Σ|x|² along the last axis, in the shape of x and without unit. Zeros stay zeros."""
    return x / np.maximum(np.sqrt(np.vecdot(x, x).real)[..., None], 1e-30)


def windowed(x: Array) -> Array:
    """The study's waveform: the mean removed, then a symmetric Hamming window, along the last axis.

    (x[n] − mean(x)) (0.54 − 0.46 cos(2π n / (samples − 1))), in the shape and unit of x.
    """
    return centred(x) * _hamming(x.shape[-1])


@lru_cache(maxsize=16)
def tukey(samples: int, share: float) -> Array:
    """Flat, with `share` of it in two cosine ramps. SciPy has it too, but takes long to import.

    sin²(π/2 min(d / r, 1)), shaped (samples); d is the distance to the nearer end, and r a ramp's length.
    """
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (share * (samples - 1) / 2)
    return np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2


def spectrum(x: Array, rate_hz: float, top_hz: float = TOP_HZ) -> Array:
    """X(f) = Σ x[n] exp(−2πi f n / rate) for f = 0, 1, … Hz up to `top_hz` or the Nyquist frequency.

    That is the DFT zero-padded to 1 Hz steps. Bluestein's convolution gives it for any rate, whole or not.
    Takes (…, samples), and gives complex (…, frequencies) in the unit of x.
    """
    samples = x.shape[-1]
    bins = int(min(top_hz, rate_hz / 2)) + 1
    chirp, kernel = _chirp(samples, bins, rate_hz)
    convolved = np.fft.ifft(np.fft.fft(x * chirp[:samples], len(kernel)) * kernel)
    return convolved[..., samples - 1 : samples - 1 + bins] * chirp[:bins]


@lru_cache(maxsize=16)
def _chirp(samples: int, bins: int, rate_hz: float) -> tuple[Array, Array]:
    """Bluestein's chirp exp(−πi n² / rate), and the DFT of its conjugate, padded to a multiple of 512."""
    chirp = np.exp(-1j * np.pi * np.arange(max(samples, bins)) ** 2 / rate_hz)
    size = 512 * math.ceil((samples + bins) / 512)
    return chirp, np.fft.fft(chirp[abs(np.arange(1 - samples, bins))].conj(), size)
