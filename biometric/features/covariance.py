"""Covariances in four bands, in the tangent space at the identity, which needs nothing learnt."""

from itertools import pairwise

import numpy as np

from biometric.features.spectra import tukey
from biometric.session import Array

_EDGES_HZ = (4, 8, 13, 25, 40)
_RIDGE = 1e-3
"""An average reference or a bridged pair leaves the covariance singular."""


def band_covariances(windows: Array, rate_hz: float) -> Array:
    """The upper triangle of each band's matrix logarithm, weighted to keep distances: (windows, features)."""
    channels, samples = windows.shape[1:]
    spectra, hertz = np.fft.rfft(windows * tukey(samples, 0.1)), np.fft.rfftfreq(samples, 1 / rate_hz)
    weights, found = np.where(np.eye(channels), 1, np.sqrt(2)), []
    for low, high in pairwise(_EDGES_HZ):
        band = spectra[..., (hertz >= low) & (hertz < high)]
        values, vectors = np.linalg.eigh((band @ band.conj().swapaxes(1, 2)).real * 2 / samples**2)
        logs = np.log(values + _RIDGE * values.mean(1, keepdims=True) + 1e-12)
        found.append((weights * ((vectors * logs[:, None]) @ vectors.swapaxes(1, 2)))[:, *np.triu_indices(channels)])
    return np.hstack(found)
