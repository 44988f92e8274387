"""A session's sign and delay: their prior, and how well each choice fits a reference.

An *alignment* is one sign s and one delay τ, numbered as in `SIGNS` and `DELAYS_S`.
Equation numbers are those of docs/derivation.md.
"""

from functools import lru_cache

import numpy as np

from biometric.features import fourier
from biometric.matching.likelihood import parameters
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

_STEPS = round(parameters.LONGEST_DELAY_S / parameters.DELAY_STEP_S)
_GRID_S = parameters.DELAY_STEP_S * np.arange(-_STEPS, _STEPS + 1)
SIGNS, DELAYS_S = np.repeat(np.array([1, -1], np.float32), len(_GRID_S)), np.tile(_GRID_S, 2)


def _log_prior() -> Array:
    """Equation 5. It need not sum to one, since the likelihood ratio cancels that."""
    sd_s = parameters.LATENCY_SD_S
    latency = np.exp(-((DELAYS_S / sd_s) ** 2) / 2) / (sd_s * np.sqrt(2 * np.pi))
    left_in = 1 / (2 * parameters.LONGEST_DELAY_S)
    density = (1 - parameters.DELAY_CHANCE) * latency + parameters.DELAY_CHANCE * left_in
    return np.log(np.where(SIGNS > 0, 1, parameters.SWAPPED_LEADS_ODDS) * density).astype(np.float32)


LOG_PRIOR = _log_prior()


@lru_cache(maxsize=8)
def phase_factors(protocol: EvokedProtocol) -> Array:
    """s exp(2πi f τ), which undoes each alignment: (alignments, stimuli, 1, coefficients)."""
    turns = DELAYS_S[:, None, None, None] * fourier.layout(protocol).hertz[:, None]
    return (SIGNS[:, None, None, None] * np.exp(2j * np.pi * turns)).astype(np.complex64)


def log_posterior(values: Array, reference: Array, variance: Array, factors: Array) -> Array:
    """Equation 6, shaped (people, alignments), for values shaped (people, stimuli, channels, coefficients).

    Of the Gaussian's −|x s exp(2πi f τ) − reference|² / variance, only the cross term depends on the alignment.
    """
    cross = (values * reference.conj() / variance).sum(2).reshape(len(values), -1)
    positive = (cross @ factors[: len(_GRID_S)].reshape(len(_GRID_S), -1).T).real
    return LOG_PRIOR + 2 * parameters.ALIGNMENT_WEIGHT * np.hstack([positive, -positive])
