"""One person's template from several sessions, which may differ in gain, sign and delay."""

import numpy as np

from biometric.features import fourier
from biometric.matching.likelihood import alignment
from biometric.matching.likelihood.template import Template
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

_TINY = 1e-20


def pooled(sessions: Template, protocol: EvokedProtocol) -> Template:
    """Equation 2. The sessions lie along the first axis. Each is brought to the first one's size and alignment."""
    bands = fourier.layout(protocol).noise_band
    noise = sessions.noise_spectrum[..., bands] * sessions.noise_fraction
    power = _total(abs(sessions.coefficients) ** 2)
    size = np.sqrt(np.maximum(power - _total(noise), power / 4) + _TINY)
    values, spectra = sessions.coefficients * size[0] / size, sessions.noise_spectrum * (size[0] / size) ** 2

    factors = alignment.phase_factors(protocol)
    # One person's sessions differ by their noise, and by about half the power of each coefficient.
    variance = (abs(values) ** 2 / 2 + spectra[..., bands] * sessions.noise_fraction).mean((0, 1)) + _TINY
    best = alignment.log_posterior(values, values[0], variance, factors).argmax(1)
    values = values * factors[best]

    level = (spectra[..., fourier.SLOW_BANDS :] * sessions.noise_fraction).mean((2, 3), keepdims=True)
    known_level = np.where(level > 0, level, level.max(0))
    # The change between days is about as large as a good session's noise, so no session outweighs the rest by much.
    weights = 1 / (known_level + level.min(0) + _TINY)
    weights /= weights.sum(0)
    kept = weights * np.maximum(1 - sessions.lost, 0.01)
    measured = np.where(spectra > 0, weights, 0)
    return Template(
        coefficients=_sum(kept * values) / _sum(kept),
        noise_spectrum=_sum(measured * spectra) / (_sum(measured) + _TINY),
        lost=sessions.lost.min(0, keepdims=True),
        noise_fraction=_sum(weights**2 * (known_level + _TINY))
        / _sum(weights * (known_level + _TINY) / sessions.noise_fraction),
        day_fraction=_sum(weights**2),
    )


def _total(values: Array) -> Array:
    return values.sum((1, 2, 3), keepdims=True)


def _sum(terms: Array) -> Array:
    return terms.sum(0, keepdims=True)
