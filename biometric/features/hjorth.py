"""Hjorth's parameters, which the voice study suggests as further features."""

import numpy as np

from biometric.features.transformer import EpochFeatures, Feature
from biometric.support.errors import BiometricError
from biometric.values.session import Array

_PARAMETERS = ("activity", "mobility", "complexity")
_FEWEST_SAMPLES = 4
"""The second differences need two values to have a variance."""


class Hjorth(EpochFeatures):
    """Takes (epochs, channels, samples) in µV, and gives (epochs, channels × 3). With x′ the first difference:

    Activity is var(x) in µV². It is given as its log10, like band power, so that one large epoch cannot dominate.
    Mobility is √(var(x′) / var(x)), per sample. Complexity is the mobility of x′ over that of x, and 1 for a sine.
    Those two are as antropy's `hjorth_params`, but zero where a flat signal leaves them undefined.
    """

    def transform(self, epochs: Array) -> Array:
        if epochs.shape[-1] < _FEWEST_SAMPLES:
            raise BiometricError(
                f"Epochs of {epochs.shape[-1]} samples are too short for Hjorth's parameters.",
                f"they need {_FEWEST_SAMPLES} samples.",
            )
        activity, slope, curvature = (np.diff(epochs.astype(float), order).var(-1) for order in range(3))
        with np.errstate(divide="ignore", invalid="ignore"):
            mobility = np.sqrt(slope / activity)
            complexity = np.sqrt(curvature / slope) / mobility
        found = np.stack([np.log10(activity + 1e-30), mobility, complexity], -1)
        return np.where(np.isfinite(found), found, 0).reshape(len(epochs), -1)

    def features(self) -> list[Feature]:
        return [Feature(f"Hjorth {name}", (channel,)) for channel in self.channels for name in _PARAMETERS]
