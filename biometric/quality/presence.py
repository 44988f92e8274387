"""Whether a response is there at all, however noisy."""

import numpy as np

from biometric.features import fourier
from biometric.features.spectra import TOP_HZ, windowed
from biometric.quality import measures
from biometric.values.conformed import ConformedResponses

_CHANCE = 0.01
"""That noise alone passes for a response. It is then only scored, and counts as a failed claim."""
_HARMONICS = 10
"""The higher ones are too weak to help."""
_NOISE_ESTIMATES = 3
"""The six points between two harmonics overlap, and are worth about this many independent ones."""
_LEAST_AGREEMENT = 0.25
_STANDARD_ERRORS = 3
_HAMMING_SHARE = 0.55
"""Of the degrees of freedom, a Hamming window w leaves (Σ w²)² / (n Σ w⁴)."""


def has_response(conformed: ConformedResponses) -> bool:
    if fourier.layout(conformed.protocol).has_f0:
        return chance_of_noise(conformed) < _CHANCE
    if conformed.examples < 2:
        return False
    halves = [np.array([traces[::2].mean(0), traces[1::2].mean(0)]) for traces in conformed.corrected.values()]
    agreement = np.mean([measures.agreement(windowed(own)) for own in halves])
    return bool(agreement >= least_agreement(conformed.protocol.duration_ms, len(halves)))


def least_agreement(duration_ms: float, stimuli: int) -> float:
    """The mean correlation of two sub-averages that noise seldom reaches. It is higher for a short window.

    Noise of bandwidth B has 2 B T degrees of freedom in a time T. With ν of them in all, artanh r has an SD of 1 / √ν.
    """
    freedom = _HAMMING_SHARE * 2 * TOP_HZ * duration_ms / 1000 * stimuli
    return max(_LEAST_AGREEMENT, float(np.tanh(_STANDARD_ERRORS / np.sqrt(freedom))))


def chance_of_noise(conformed: ConformedResponses) -> float:
    """The spectral F test at each harmonic (Dobie and Wilson, 1996), combined by Fisher's method.

    F is the mean's power at the harmonic over its power between harmonics, both summed over K stimuli.
    It has 2 K and 6 K degrees of freedom. Channels share their noise, so they count as one.
    """
    from scipy.special import chdtrc, fdtrc

    protocol = conformed.protocol
    layout, stimuli = fourier.layout(protocol), len(protocol.stimuli)
    harmonics = np.flatnonzero(layout.is_harmonic & (layout.hertz > 0).all(0))[:_HARMONICS]
    means = {name: traces.mean(0, keepdims=True) for name, traces in conformed.corrected.items()}
    found = fourier.coefficients(ConformedResponses(protocol, means, conformed.session), protocol)
    power = np.vstack([abs(own.values[0][..., harmonics]) ** 2 for own in found]).sum((0, 1))
    noise = np.vstack([own.noise_spectrum[..., layout.noise_band[harmonics]] for own in found]).sum((0, 1))
    chances = fdtrc(2 * stimuli, 2 * _NOISE_ESTIMATES * stimuli, power / (noise + 1e-30))
    return float(chdtrc(2 * len(harmonics), -2 * np.log(chances + 1e-300).sum()))
