"""The ensemble that the FFR study proposes in its section 4.4: bagged SVMs, over all its feature sets.

The score is the mean margin of all the machines. A count of votes would not do for verification, since a stranger
can win as many as the right person does. The weights are equal: learning them would take a second day's recordings.
"""

from functools import cached_property
from itertools import product

import numpy as np

from biometric.features.spectrograms import FEATURES
from biometric.matching.classifiers import SEED, Classifier
from biometric.matching.interface import Model
from biometric.matching.svm import default_gamma, svm_kernel
from biometric.values.protocol import Protocol
from biometric.values.session import Array

MEMBERS = tuple(product(("linear", "rbf"), FEATURES))
"""Each is a kernel and a feature set. The study found the polynomial kernel little better than chance."""
_BOOTSTRAP_SAMPLES = 10
"""For each member. It is `BaggingClassifier`'s default."""


class Bagging(Classifier):
    """An example is every feature set, end to end. The model is the examples, and each member's γ and weights."""

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol, _every_set)

    def learn(self, examples: Array, labels: Array) -> Model:
        from biometric.matching.bagged_svm import bag, linear_form

        sets = self._split(examples)
        members = []
        for place, (kind, name) in enumerate(MEMBERS):
            gamma = default_gamma(sets[name])
            kernel = svm_kernel(kind, gamma, sets[name], sets[name])
            members.append((gamma, *linear_form(bag(kernel, labels, _BOOTSTRAP_SAMPLES, SEED + place))))
        gammas, weights, intercepts = map(np.array, zip(*members))
        return {"examples": examples, "gammas": gammas, "weights": weights, "intercepts": intercepts}

    def decide(self, model: Model, examples: Array) -> Array:
        probes = self._split(examples)
        enrolled = self._split(model["examples"])
        margins = []
        for place, (kind, name) in enumerate(MEMBERS):
            kernel = svm_kernel(kind, model["gammas"][place], probes[name], enrolled[name])
            margins.append(kernel @ model["weights"][place] + model["intercepts"][place])
        return np.mean(margins, 0)

    def _split(self, examples: Array) -> dict[str, Array]:
        return dict(zip(FEATURES, np.split(examples, self._ends[:-1], 1)))

    @cached_property
    def _ends(self) -> Array:
        """The column at which each feature set ends."""
        protocol = self.protocol
        silence = np.zeros((1, len(protocol.channels), len(protocol.stimuli), protocol.samples))
        return np.cumsum([features(silence, protocol.rate_hz).size for features in FEATURES.values()])


def _every_set(examples: Array, rate_hz: float) -> Array:
    return np.hstack([features(examples, rate_hz).reshape(len(examples), -1) for features in FEATURES.values()])
