"""A scikit-learn classifier or transformer as a matcher. Each fit is of a fresh clone, with a class for each person."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from biometric.features.spectra import unit_length
from biometric.matching.interface import BaseMatcher, Model, Templates
from biometric.matching.own.failures import user_code
from biometric.support.errors import UserCodeError
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol
from biometric.values.session import Array

_LEAST_PROBABILITY = 1e-12


class _Fitted:
    """An estimator that gets X shaped (examples, channels, samples), or flattened if it takes only a matrix."""

    def __init__(self, estimator: Any, examples: Array, labels: Array) -> None:
        self._is_flat = False
        try:
            self.estimator = self._fit(estimator, examples, labels)
        except ValueError as error:
            if not any(word in str(error).lower() for word in ("dim", "2d", "2-d")):
                raise
            self._is_flat = True
        if self._is_flat:
            self.estimator = self._fit(estimator, examples, labels)

    def _fit(self, estimator: Any, examples: Array, labels: Array) -> Any:
        fresh = clone(estimator)
        # An SVC's one-against-one output has no column for each class.
        fresh.set_params(**{name: "ovr" for name in fresh.get_params() if name.endswith("decision_function_shape")})
        fresh.fit(self._shaped(examples), labels)
        return fresh

    def _shaped(self, examples: Array) -> Array:
        return (examples.reshape(len(examples), -1) if self._is_flat else examples).astype(float)

    def means(self, method: str, sessions: Sequence[Array]) -> Array:
        """The method's output for each example, averaged over each session: (sessions, outputs)."""
        output = getattr(self.estimator, method)(self._shaped(np.concatenate(sessions)))
        output = np.asarray(output.toarray() if hasattr(output, "toarray") else output)
        if method == "predict":
            output = output.reshape(-1, 1) == self.estimator.classes_
        parts = np.split(output.reshape(len(output), -1), np.cumsum([len(own) for own in sessions])[:-1])
        return np.array([part.mean(0, dtype=float) for part in parts])


class EstimatorMatcher(BaseMatcher[Array]):
    """A session's features are its examples. All that is known of a person is in the model."""

    closed_set = True

    def __init__(self, name: str, estimator: Any, protocol: Protocol) -> None:
        self._name, self._estimator, self.protocol = name, estimator, protocol
        self._is_classifier = not hasattr(estimator, "transform") or is_classifier(estimator)

    def extract(self, conformed: ConformedSession) -> Array:
        return conformed.as_examples()

    def template(self, sessions: Sequence[Array]) -> Array:
        return np.zeros((1, 1))

    def fit(self, people: Mapping[str, Sequence[Array]]) -> Model:
        examples = [np.concatenate(own) for own in people.values()]
        labels = np.repeat(np.arange(len(people)), list(map(len, examples)))
        with user_code(self._name):
            fitted = _Fitted(self._estimator, np.concatenate(examples), labels)
            means = np.zeros(0) if self._is_classifier else fitted.means("transform", examples)
        return {"names": np.array(list(people)), "fitted": np.array(fitted, object), "means": means}

    def score(self, model: Model, templates: Templates, probes: Sequence[Array]) -> Array:
        fitted, names = model["fitted"].item(), model["names"].tolist()
        with user_code(self._name):
            if self._is_classifier:
                scores = _class_scores(fitted, probes)
            else:
                scores = unit_length(fitted.means("transform", probes)) @ unit_length(model["means"]).T
        if scores.shape[1] != len(names) or not np.isfinite(scores).all():
            raise UserCodeError(
                f"The matcher {self._name} did not give a finite score for each of {len(names)} people.",
                "check its output for NaN, and that it has one column a class.",
            )
        columns = {name: column for column, name in enumerate(names)}
        return scores[:, [columns[name] for name in templates.names]]


def _class_scores(fitted: _Fitted, probes: Sequence[Array]) -> Array:
    """The mean decision value, else the log of the mean probability, else the share of votes: (probes, classes)."""
    if hasattr(fitted.estimator, "decision_function"):
        values = fitted.means("decision_function", probes)
        return np.hstack([-values, values]) if values.shape[1] == 1 else values
    if hasattr(fitted.estimator, "predict_proba"):
        return np.log(np.maximum(fitted.means("predict_proba", probes), _LEAST_PROBABILITY))
    return fitted.means("predict", probes)
