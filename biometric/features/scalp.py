"""An epoch as a sequence of 32 × 32 images of the scalp, in three bands."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator

from biometric.features.transformer import band_means
from biometric.features.windowed import WINDOWS, cut
from biometric.preprocessing.spatial import positions
from biometric.values.session import Array

SIDE = 32
_BANDS = {"theta": (4, 8), "alpha": (8, 12), "beta": (12, 30)}
_CENTRE_M = (0, 0, 0.04)


def scalp_images(epochs: Array, rate_hz: float, channels: Sequence[str]) -> Array:
    """Log power shaped (epochs, 19 windows, 3 bands, front to back, left to right); zero outside the electrodes.

    `epochs` is (epochs, channels, samples) in µV.
    An electrode's value is log10 of the band's mean |DFT|² in µV², after a Hann window.
    SciPy's Clough-Tocher interpolation fills the pixels between electrodes.
    The shape and the bands are the phoneme study's.
    """
    x, y, z = (positions(channels, "A scalp image") - _CENTRE_M).T
    # The azimuthal equidistant projection keeps each electrode's distance from the vertex.
    flat = np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
    grid = np.meshgrid(
        np.linspace(min(flat.real), max(flat.real), SIDE), np.linspace(max(flat.imag), min(flat.imag), SIDE)
    )
    weights = CloughTocher2DInterpolator(np.c_[flat.real, flat.imag], np.eye(len(channels)), fill_value=0)(*grid)
    images = []
    for epoch in epochs:
        windows = cut(epoch)[:, -WINDOWS:]
        points = max(windows.shape[-1], round(rate_hz))
        power = abs(np.fft.rfft(windows * np.hanning(windows.shape[-1]), points)) ** 2
        bands = np.log10(band_means(power, np.fft.rfftfreq(points, 1 / rate_hz), _BANDS) + 1e-30)
        images.append(np.tensordot(bands, weights, (0, 2)).astype(np.float32))
    return np.array(images)
