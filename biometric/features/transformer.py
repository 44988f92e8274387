"""What the EEG feature sets share: epochs (epochs, channels, samples) in µV in, named columns out."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from biometric.support.errors import BiometricError
from biometric.values.session import Array

Bands = Mapping[str, Sequence[float]]
BANDS: Bands = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


class Feature(NamedTuple):
    kind: str
    electrodes: tuple[str, ...] = ()
    band: str | None = None
    time_s: float | None = None

    def __str__(self) -> str:
        time = None if self.time_s is None else f"{self.time_s:.4g} s"
        return " ".join(filter(None, [self.kind, self.band, "-".join(self.electrodes), time]))


@dataclass(repr=False, eq=False)
class EpochFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fitting notes only the epochs' length, unless `learns`. Such a set must be fitted inside each fold."""

    rate_hz: float
    channels: Sequence[str]
    start_s: float = 0.0
    learns = False

    def fit(self, epochs: Array, labels: Array | None = None) -> Self:
        self.samples_ = epochs.shape[-1]
        return self

    @abstractmethod
    def transform(self, epochs: Array) -> Array:
        """Shaped (epochs, features)."""

    @abstractmethod
    def features(self) -> list[Feature]:
        """What each column is, once fitted."""

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return np.array([str(feature) for feature in self.features()], object)


def band_means(values: Array, hertz: Array, bands: Bands) -> Array:
    """Along the last axis, which becomes the bands. Each takes in its low edge and not its high one.

    Each band is the plain mean of its bins: (…, frequencies) gives (…, bands) in the same unit.
    """
    inside = np.array([(hertz >= low) & (hertz < high) for low, high in bands.values()])
    if empty := [name for name, row in zip(bands, inside) if not row.any()]:
        raise BiometricError(f"No frequency falls in the band {empty[0]}.", "use longer epochs, or another band.")
    return values @ (inside / inside.sum(1, keepdims=True)).T
