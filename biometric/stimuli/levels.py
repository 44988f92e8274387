"""A-weighted levels of sounds."""

import numpy as np

from biometric.values.session import Array

_POLES_HZ = (20.6, 107.7, 737.9, 12194.0)


def a_weighted_rms(samples: Array, rate_hz: float) -> float:
    """The RMS of (samples) after A-weighting, whose gain is 1 at 1 kHz. It is summed over the DFT, by Parseval."""
    gains = _response(np.fft.fftfreq(len(samples), 1 / rate_hz)) / _response(np.array(1000.0))
    return float(np.linalg.norm(gains * np.fft.fft(samples)) / len(samples))


def _response(hertz: Array) -> Array:
    """f⁴ / ((f² + f₁²) √((f² + f₂²)(f² + f₃²)) (f² + f₄²)), the A curve of IEC 61672-1 up to a constant."""
    first, second, third, fourth = (hertz**2 + pole**2 for pole in _POLES_HZ)
    response: Array = hertz**4 / (first * np.sqrt(second * third) * fourth)
    return response
