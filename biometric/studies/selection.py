"""Scores of how well each feature, alone, tells the classes apart. Neither depends on a feature's scale."""

import numpy as np

from biometric.values.session import Array


def fisher(features: Array, labels: Array) -> Array:
    """Σ n(μ_class − μ)² / Σ n σ²_class.

    The sums are over classes of n epochs. Takes (epochs, features), and gives (features), without unit.
    The voice study selects by a two-class Fisher score (its equation 2.5), which does not weigh classes by size.
    """
    between, total = _between(features, labels)
    return between.sum(0) / np.maximum(total - between.sum(0), 1e-12 * total + 1e-30)


def correlation(features: Array, labels: Array) -> Array:
    """|Pearson r| with the label; with more than two classes, the largest of each against the rest.

    r² = n (μ_class − μ)² / ((1 − n / N) Σ (x − μ)²), for a class with n of the N epochs.
    Takes (epochs, features), and gives (features), from 0 to 1. The phoneme study selects by correlation.
    """
    between, total = _between(features, labels)
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return np.sqrt((between / np.maximum(1 - shares, 1e-12)[:, None]).max(0) / (total + 1e-30))


SCORES = {"fisher": fisher, "correlation": correlation}


def _between(features: Array, labels: Array) -> tuple[Array, Array]:
    """Each class's share of the sum of squares, and the whole of it."""
    centred = features - features.mean(0)
    members = (labels == np.unique(labels)[:, None]).astype(features.dtype)
    return (members @ centred) ** 2 / members.sum(1, keepdims=True), np.einsum("ij,ij->j", centred, centred)
