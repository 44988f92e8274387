"""Covariances in tangent space. pyRiemann estimates them and their mean. Both sets learn from their epochs."""

from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np

from biometric.errors import require
from biometric.features.tangent import tangent_vectors
from biometric.features.transformer import EpochFeatures, Feature
from biometric.session import Array


class Tangent(EpochFeatures):
    """Each epoch's shrunk covariance, mapped to the tangent space at the training epochs' Riemannian mean.

    That is the upper triangle of log(M^−½ C M^−½), for a covariance C and the mean M.
    Takes (epochs, n channels, samples), and gives (epochs, n (n + 1) / 2), without unit.
    C is pyRiemann's `Covariances` with OAS shrinkage, and M the reference of its `TangentSpace`.
    """

    learns = True

    def fit(self, epochs: Array, labels: Array | None = None) -> Self:
        require("eeg", "pyriemann")
        from pyriemann.tangentspace import TangentSpace

        self.classes_ = [] if labels is None else np.unique(labels).tolist()
        self.covariances_ = self._covariances()
        covariances = self.covariances_.fit_transform(epochs.astype(float), labels)
        self.reference_ = TangentSpace().fit(covariances).reference_
        return super().fit(epochs)

    def transform(self, epochs: Array) -> Array:
        return tangent_vectors(self.covariances_.transform(epochs.astype(float)), self.reference_)

    def features(self) -> list[Feature]:
        return [Feature("covariance", pair) for pair in combinations_with_replacement(self.channels, 2)]

    def _covariances(self) -> Any:
        from pyriemann.estimation import Covariances

        return Covariances("oas")


class ErpTangent(Tangent):
    """The same, with each class's mean response stacked above the epoch, so that timing counts.

    So n is (classes + 1) × channels. C is pyRiemann's `ERPCovariances`.
    """

    def features(self) -> list[Feature]:
        rows = [(f"mean {label}", c) for label in self.classes_ for c in self.channels]
        pairs = combinations_with_replacement([*rows, *(("epoch", c) for c in self.channels)], 2)
        return [Feature(f"ERP covariance, {a[0]} × {b[0]}", (a[1], b[1])) for a, b in pairs]

    def _covariances(self) -> Any:
        from pyriemann.estimation import ERPCovariances

        return ERPCovariances(estimator="oas")
