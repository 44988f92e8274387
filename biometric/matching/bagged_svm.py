"""Bootstrap aggregating of an SVM on a precomputed kernel, by scikit-learn's `BaggingClassifier`."""

from typing import Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import BaggingClassifier

from biometric.matching.svm import few_examples_a_class, fit_svm, pairwise_margins
from biometric.values.session import Array


class BootstrapSvm(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """An SVC of one bootstrap sample. `BaggingClassifier` gives the sample as the times that each example was drawn.

    A draw misses a person with two examples about one time in eight. That person then keeps each example once,
    since margins can be averaged only if every machine knows everybody.
    """

    def fit(self, kernel: Array, labels: Array, sample_weight: Array) -> Self:
        missed = np.bincount(labels, sample_weight) == 0
        weights = np.where(missed[labels], 1, sample_weight)
        self.rows_ = np.flatnonzero(weights)
        self.machine_ = fit_svm(kernel[np.ix_(self.rows_, self.rows_)], labels[self.rows_], weights[self.rows_])
        return self

    def decision_function(self, kernel: Array) -> Array:
        """Each class's mean margin over the others: (examples, classes)."""
        return pairwise_margins(self.machine_, kernel[:, self.rows_]).mean(2)

    def predict(self, kernel: Array) -> Array:
        """`BaggingClassifier` accepts no estimator without it."""
        return self.decision_function(kernel).argmax(1)


def bag(kernel: Array, labels: Array, samples: int, seed: int) -> BaggingClassifier:
    """Its `decision_function` is the mean of the machines', from a kernel shaped (examples, training examples)."""
    # With routing on, as a caller's own pipeline may have it, the draws would not arrive as weights.
    with config_context(enable_metadata_routing=False), few_examples_a_class():
        return BaggingClassifier(BootstrapSvm(), samples, random_state=seed).fit(kernel, labels)


def linear_form(machines: BaggingClassifier) -> tuple[Array, Array]:
    """W (training examples, classes) and b (classes,), such that `decision_function(kernel)` is kernel · W + b.

    Every margin is linear in the kernel, and so is their mean. A row of zeros gives b, and the identity W + b.
    """
    count = machines.n_features_in_
    margins = machines.decision_function(np.vstack([np.zeros(count), np.eye(count)]))
    return margins[1:] - margins[0], margins[0]
