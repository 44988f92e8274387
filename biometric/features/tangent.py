"""Covariance matrices as vectors, for identity and for studies alike."""

from collections.abc import Callable

import numpy as np

from biometric.values.session import Array


def tangent_vectors(covariances: Array, reference: Array | None = None) -> Array:
    """The upper triangle of log(R^−½ C R^−½), with the entries off the diagonal weighted by √2.

    C is positive definite, shaped (…, n, n), and the result is (…, n (n + 1) / 2), with no unit.
    The weights make a vector's length equal the matrix's Frobenius norm.
    With no reference, R is the identity, and distances are log-Euclidean (Arsigny et al., 2006).
    """
    if reference is not None:
        inverse_root = _on_eigenvalues(reference, lambda values: values**-0.5)
        covariances = inverse_root @ covariances @ inverse_root
    rows, columns = np.triu_indices(covariances.shape[-1])
    weights = np.where(rows == columns, 1, np.sqrt(2))
    return weights * _on_eigenvalues(covariances, np.log)[..., rows, columns]


def _on_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """V f(Λ) Vᵀ, for symmetric matrices V Λ Vᵀ."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
