"""Log-Euclidean covariances between channels, in four bands. They need nothing learnt."""

from itertools import pairwise

import numpy as np

from biometric.features.spectra import tukey
from biometric.features.tangent import tangent_vectors
from biometric.values.session import Array

_EDGES_HZ = (4, 8, 13, 25, 40)
_RIDGE = 1e-3
"""As a share of the mean variance. An average reference or a bridged pair leaves the covariance singular."""


def band_covariances(windows: Array, rate_hz: float) -> Array:
    """Each band's covariance, C = 2 Re Σ X(f) X(f)ᴴ / N² in µV², as a tangent vector at the identity.

    `windows` is µV shaped (windows, channels, N samples), X its tapered DFT, and the sum is over the band's bins.
    The result is (windows, bands × channel pairs).
    """
    channels, samples = windows.shape[1:]
    spectra = np.fft.rfft(windows * tukey(samples, 0.1))
    hertz = np.fft.rfftfreq(samples, 1 / rate_hz)
    vectors = []
    for low_hz, high_hz in pairwise(_EDGES_HZ):
        band = spectra[..., (hertz >= low_hz) & (hertz < high_hz)]
        covariances = 2 * (band @ band.conj().swapaxes(1, 2)).real / samples**2
        ridge = _RIDGE * np.trace(covariances, axis1=1, axis2=2) / channels + 1e-12
        vectors.append(tangent_vectors(covariances + ridge[:, None, None] * np.eye(channels)))
    return np.hstack(vectors)
