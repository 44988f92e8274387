"""Covariances in tangent space. Both sets learn from their epochs.

The values are pyRiemann's. They are worked out here for all epochs at once, since every permutation fits them again.
"""

from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from scipy.linalg import expm

from biometric.features.tangent import tangent_vectors
from biometric.features.transformer import EpochFeatures, Feature
from biometric.values.session import Array

_TOLERANCE = 1e-8
_MOST_STEPS = 50


class Tangent(EpochFeatures):
    """Each epoch's shrunk covariance, mapped to the tangent space at the training epochs' Riemannian mean.

    That is the upper triangle of log(M^−½ C M^−½), for a covariance C and the mean M.
    Takes (epochs, n channels, samples), and gives (epochs, n (n + 1) / 2), without unit.
    C equals pyRiemann's `Covariances` with OAS shrinkage, and M the reference of its `TangentSpace`.
    """

    learns = True

    def fit(self, epochs: Array, labels: Array | None = None) -> Self:
        self._fit(epochs, labels)
        return self

    def fit_transform(self, epochs: Array, labels: Array | None = None) -> Array:
        covariances = self._fit(epochs, labels)
        return tangent_vectors(covariances, self.reference_)

    def transform(self, epochs: Array) -> Array:
        return tangent_vectors(self._covariances(epochs), self.reference_)

    def features(self) -> list[Feature]:
        return [Feature("covariance", pair) for pair in combinations_with_replacement(self.channels, 2)]

    def _fit(self, epochs: Array, labels: Array | None) -> Array:
        """Returns the epochs' covariances."""
        super().fit(epochs)
        covariances = self._covariances(epochs)
        self.reference_ = _riemannian_mean(covariances)
        return covariances

    def _covariances(self, epochs: Array) -> Array:
        signals = _centred(epochs)
        return _oas(signals @ signals.swapaxes(1, 2), epochs.shape[-1])


class ErpTangent(Tangent):
    """The same, with each class's mean response stacked above the epoch, so that timing counts.

    So n is (classes + 1) × channels. C equals pyRiemann's `ERPCovariances`.
    """

    def features(self) -> list[Feature]:
        rows = [(f"mean {label}", c) for label in self.classes_ for c in self.channels]
        pairs = combinations_with_replacement([*rows, *(("epoch", c) for c in self.channels)], 2)
        return [Feature(f"ERP covariance, {a[0]} × {b[0]}", (a[1], b[1])) for a, b in pairs]

    def _fit(self, epochs: Array, labels: Array | None) -> Array:
        if labels is None:
            raise ValueError("ERP covariances need the epochs' labels.")
        labels = np.asarray(labels)
        self.classes_ = np.unique(labels).tolist()
        self.means_ = _centred(np.vstack([epochs[labels == label].mean(0, dtype=float) for label in self.classes_]))
        return super()._fit(epochs, labels)

    def _covariances(self, epochs: Array) -> Array:
        """By blocks, since the mean responses are the same in every epoch."""
        signals = _centred(epochs)
        means = np.tile(self.means_ @ self.means_.T, (len(epochs), 1, 1))
        cross = signals @ self.means_.T
        scatter = np.block([[means, cross.swapaxes(1, 2)], [cross, signals @ signals.swapaxes(1, 2)]])
        return _oas(scatter, epochs.shape[-1])


def _centred(signals: Array) -> Array:
    return signals - signals.mean(-1, dtype=float, keepdims=True)


def _oas(scatter: Array, samples: int) -> Array:
    """Oracle approximating shrinkage (Chen et al., 2010), as scikit-learn's `oas`: (1 − ρ) S + ρ μ I.

    S is `scatter` / `samples`, shaped (epochs, n, n), μ the mean of its diagonal, and α the mean of its squares.
    ρ = min(1, (α + μ²) / ((samples + 1) (α − μ² / n))). A flat epoch gets a tiny μ, so that it has a logarithm.
    """
    size = scatter.shape[-1]
    covariances = scatter / samples
    mu = np.maximum(np.trace(covariances, axis1=1, axis2=2) / size, 1e-30)
    alpha = np.mean(covariances**2, (1, 2))
    numerator = alpha + mu**2
    rho = numerator / np.maximum((samples + 1) * (alpha - mu**2 / size), numerator)
    return (1 - rho)[:, None, None] * covariances + (rho * mu)[:, None, None] * np.eye(size)


def _riemannian_mean(covariances: Array) -> Array:
    """The M at which the mean of log(M^−½ C M^−½) is zero. Takes (epochs, n, n), and gives (n, n).

    Gradient descent on a whitener W, with M⁻¹ = Wᵀ W. The step length is Barzilai and Borwein's, which needs
    fewer eigendecompositions than pyRiemann's shrinking step for the same tolerance.
    """
    whitener = np.linalg.inv(np.linalg.cholesky(covariances.mean(0)))
    gradient = _mean_logarithm(whitener @ covariances @ whitener.T)
    step = 1.0
    for _ in range(_MOST_STEPS):
        if np.linalg.norm(gradient) <= _TOLERANCE:
            break
        whitener = expm(-step * gradient / 2) @ whitener
        previous = gradient
        gradient = _mean_logarithm(whitener @ covariances @ whitener.T)
        curvature = np.vdot(previous, previous - gradient) / (step * np.vdot(previous, previous))
        # The true curvature is at least 1. Rounding can make it seem less.
        step = 1 / max(float(curvature), 1)
    return np.linalg.inv(whitener.T @ whitener)


def _mean_logarithm(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return np.tensordot(vectors * np.log(values)[:, None], vectors, ((0, 2), (0, 2))) / len(matrices)
