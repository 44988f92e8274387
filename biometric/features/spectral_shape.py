"""How the power of EEG is spread over frequency and over the scalp. It needs nothing learnt."""

from itertools import pairwise

import numpy as np

from biometric.features.tangent import tangent_vectors
from biometric.values.session import Array

STEPS_HZ = np.arange(4, 40)
"""All the whole frequencies inside the pass band of conformed EEG."""
BANDS_HZ = tuple(pairwise((4, 8, 13, 19, 25, 40)))
"""Beta is halved, so that less is lost with a band that a filter has cut into."""
_RIDGE = 1e-3
"""As a share of the mean variance. An average reference or a bridged pair leaves the covariance singular."""
_TINY = 1e-20


def segment_spectra(windows: Array, rate_hz: float) -> Array:
    """X(f) at each step: the DFT of half-overlapping seconds, under a Hann taper (Welch, 1967).

    `windows` is µV shaped (windows, channels, samples), and X is (windows, channels, segments, steps).
    |X|² is the one-sided density in µV²/Hz. A window of under a second is one segment.
    Hann's side lobes fall fast, so little leaks from one band to another.
    """
    length = min(windows.shape[-1], round(rate_hz))
    segments = np.lib.stride_tricks.sliding_window_view(windows, length, -1)[:, :, :: length // 2]
    taper = np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft(segments * taper, round(rate_hz))[..., STEPS_HZ]
    return spectra * np.sqrt(2 / (rate_hz * np.sum(taper**2)))


def log_spectra(spectra: Array) -> Array:
    """log(f P(f)), where P is the mean of |X|² over segments, and f P is in µV²: (windows, channels, steps).

    The factor f makes pink noise level, and EEG nearly so.
    """
    return np.log(STEPS_HZ * np.mean(abs(spectra) ** 2, 2) + _TINY)


def in_band(band_hz: tuple[int, int]) -> Array:
    """True for the steps from the band's lower edge to just under its upper one: (steps)."""
    return np.isin(STEPS_HZ, range(*band_hz))


def covariance_shapes(spectra: Array) -> Array:
    """log C − I tr(log C) / channels, for each band's C = Re Σ X Xᴴ: (windows, bands, channel pairs), with no unit.

    This is the log-Euclidean vector (Arsigny et al., 2006) of C scaled to a determinant of 1.
    A gain leaves it as it is, and so does a filter that is level within the band.
    """
    windows, channels = spectra.shape[:2]
    rows, columns = np.triu_indices(channels)
    on_diagonal = rows == columns
    shapes = []
    for band_hz in BANDS_HZ:
        band = spectra[..., in_band(band_hz)].reshape(windows, channels, -1)
        covariances = (band @ band.conj().swapaxes(1, 2)).real
        ridge = _RIDGE * np.trace(covariances, axis1=1, axis2=2) / channels + _TINY
        vectors = tangent_vectors(covariances + ridge[:, None, None] * np.eye(channels))
        vectors[:, on_diagonal] -= vectors[:, on_diagonal].mean(1, keepdims=True)
        shapes.append(vectors)
    return np.stack(shapes, 1)
