"""Whether a response is there at all, however noisy."""

import numpy as np

from biometric.features import fourier
from biometric.features.spectra import windowed
from biometric.quality import measures
from biometric.values.conformed import ConformedResponses

_CHANCE = 1e-3
"""That noise alone passes for a response."""
_HARMONICS = 10
"""The higher ones are too weak to help."""
_NOISE_ESTIMATES = 3
"""The six points between two harmonics overlap, and are worth about this many independent ones."""
_LEAST_AGREEMENT = 0.25


def has_response(conformed: ConformedResponses) -> bool:
    if fourier.layout(conformed.protocol).has_f0:
        return chance_of_noise(conformed) < _CHANCE
    if conformed.examples < 2:
        return False
    halves = [np.array([traces[::2].mean(0), traces[1::2].mean(0)]) for traces in conformed.corrected.values()]
    return bool(np.mean([measures.agreement(windowed(own)) for own in halves]) >= _LEAST_AGREEMENT)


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
