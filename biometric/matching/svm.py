"""scikit-learn's default SVC on a precomputed kernel. What a gallery stores of it is plain arrays."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from biometric.values.session import Array


def default_gamma(examples: Array) -> Array:
    """SVC's "scale": 1 / (features × variance), from (examples, features)."""
    return np.array(1 / max(examples.shape[1] * examples.var(), 1e-30))


def svm_kernel(kind: str, gamma: Array, x: Array, y: Array) -> Array:
    """x·y if "linear", (γ x·y)³ if "poly", or exp(−γ |x − y|²) if "rbf": (rows of x, rows of y)."""
    products = (x @ y.T).astype(float)
    if kind == "rbf":
        distances = np.einsum("ij,ij->i", x, x)[:, None] + np.einsum("ij,ij->i", y, y) - 2 * products
        return np.exp(-gamma * distances)
    return products if kind == "linear" else (gamma * products) ** 3


@contextmanager
def few_examples_a_class() -> Iterator[None]:
    """With under two examples a class, scikit-learn warns that the labels may be those of a regression."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def fit_svm(kernel: Array, labels: Array, weights: Array | None = None) -> Any:
    """One machine for each pair of classes. A weight of n counts an example n times."""
    from sklearn.svm import SVC

    with few_examples_a_class():
        return SVC(kernel="precomputed", decision_function_shape="ovo").fit(kernel, labels, weights)


def pairwise_margins(machine: Any, kernel: Array) -> Array:
    """Shaped (examples, classes, classes), and positive where the row's class beats the column's."""
    count = len(machine.classes_)
    pairwise = machine.decision_function(kernel)
    margins = np.zeros((len(kernel), count, count))
    margins[:, *np.triu_indices(count, 1)] = pairwise if count > 2 else -pairwise[:, None]
    return margins - margins.swapaxes(1, 2)
