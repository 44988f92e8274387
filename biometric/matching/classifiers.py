"""The FFR study's trained matchers: a classifier with one class for each person, and one example a sub-average."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from biometric.features.spectrograms import FEATURES
from biometric.matching.interface import EvokedMatcher, Model, Templates
from biometric.matching.svm import default_gamma, fit_svm, pairwise_margins, svm_kernel
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import Protocol
from biometric.values.session import Array

SEED = 0
KERNELS = ("linear", "poly", "rbf")
LEARNING_RATES = {"xgboost": 0.1, "xgboost-paper": 1.0}
"""The study says that it used XGBoost's defaults, and prints a rate of 1. In XGBoost 0.90, boosting's was 0.1."""


class Classifier(EvokedMatcher[Array]):
    closed_set = True

    def __init__(self, protocol: Protocol, features: str | Callable[[Array, float], Array]) -> None:
        super().__init__(protocol)
        self._features = FEATURES[features] if isinstance(features, str) else features

    @abstractmethod
    def learn(self, examples: Array, labels: Array) -> Model:
        """From standardised examples of two classes or more."""

    @abstractmethod
    def decide(self, model: Model, examples: Array) -> Array:
        """Shaped (examples, classes)."""

    def extract(self, conformed: ConformedResponses) -> Array:
        examples = np.stack([conformed.traces[name][: conformed.examples] for name in self.protocol.stimuli], 2)
        return self._features(examples, self.protocol.rate_hz).astype(np.float32)

    def template(self, sessions: Sequence[Array]) -> Array:
        """All that is known of a person is in the model."""
        return np.zeros((len(self.protocol.stimuli), 1))

    def fit(self, people: Mapping[str, Sequence[Array]]) -> Model:
        examples = np.concatenate([session for own in people.values() for session in own])
        labels = np.repeat(np.arange(len(people)), [sum(map(len, own)) for own in people.values()])
        mean, spread = examples.mean(0), examples.std(0)
        model = {"names": np.array(list(people)), "mean": mean, "spread": np.where(spread > 0, spread, 1)}
        return model | (self.learn((examples - mean) / model["spread"], labels) if len(people) > 1 else {})

    def score(self, model: Model, templates: Templates, probes: Sequence[Array]) -> Array:
        """Each sub-average is scored alone: their mean is less noisy than anything the model has seen."""
        if len(model["names"]) == 1:
            return np.zeros((len(probes), len(templates.names)))
        decided = self.decide(model, (np.concatenate(probes) - model["mean"]) / model["spread"])
        scores = np.array([own.mean(0) for own in np.split(decided, np.cumsum([len(p) for p in probes])[:-1])])
        columns = {name: column for column, name in enumerate(model["names"].tolist())}
        return scores[:, [columns[name] for name in templates.names]]


class SupportVectors(Classifier):
    """scikit-learn's default SVC. The model is the examples and their kernel, from which it refits in a moment."""

    def __init__(self, protocol: Protocol, features: str, kernel: str) -> None:
        super().__init__(protocol, features)
        self._kind = kernel

    def learn(self, examples: Array, labels: Array) -> Model:
        flat = examples.reshape(len(examples), -1)
        gamma = default_gamma(flat)
        kernel = svm_kernel(self._kind, gamma, flat, flat)
        return {"examples": flat, "labels": labels, "gamma": gamma, "kernel": kernel}

    def decide(self, model: Model, examples: Array) -> Array:
        """Each class's mean margin over the others, with the winner of SVC's vote lifted to the top.

        Votes alone would rank as well, but a stranger wins as many of them as the right person does.
        """
        kernel = svm_kernel(self._kind, model["gamma"], examples.reshape(len(examples), -1), model["examples"])
        margins = pairwise_margins(fit_svm(model["kernel"], model["labels"]), kernel)
        scores = margins.mean(2)
        scores[np.arange(len(scores)), (margins > 0).sum(2).argmax(1)] = scores.max(1) + 1e-6
        return scores


class BoostedTrees(Classifier):
    """100 rounds of XGBoost, each with one tree of depth 3 for each person."""

    revision = 2
    slow = True

    def __init__(self, protocol: Protocol, features: str, learning_rate: float) -> None:
        super().__init__(protocol, features)
        self._learning_rate = learning_rate

    def learn(self, examples: Array, labels: Array) -> Model:
        import xgboost

        settings = {"max_depth": 3, "eta": self._learning_rate, "seed": SEED, "tree_method": "exact"}
        settings |= {"objective": "multi:softprob", "num_class": int(labels.max()) + 1}
        booster = xgboost.train(settings, xgboost.DMatrix(examples.reshape(len(examples), -1), labels), 100)
        return {"trees": np.frombuffer(booster.save_raw("ubj"), np.uint8)}

    def decide(self, model: Model, examples: Array) -> Array:
        import xgboost

        booster = xgboost.Booster(model_file=bytearray(model["trees"].tobytes()))
        return booster.predict(xgboost.DMatrix(examples.reshape(len(examples), -1)), output_margin=True)
