"""Matchers for EEG: the cosine between mean feature vectors, once what varies within a person is turned down."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from biometric.features.covariance import band_covariances
from biometric.features.spectra import unit_length
from biometric.matching.interface import Matcher, Model, Templates
from biometric.protocol import EEG, Protocol, Signals
from biometric.session import Array

_SHRINKAGE = 0.5
_MOST_WINDOWS, _MOST_DIRECTIONS = 600, 100


def _power_and_clustering(windows: Array, protocol: Protocol) -> Array:
    from biometric.features.bands import BandPower, PhaseClustering

    return np.hstack(
        [kind(protocol.rate_hz, protocol.channels).transform(windows) for kind in (BandPower, PhaseClustering)]
    )


FEATURES: dict[str, Callable[[Array, Protocol], Array]] = {
    "eeg-covariance": lambda windows, protocol: band_covariances(windows, protocol.rate_hz),
    "eeg-bands": _power_and_clustering,
}


class Whitened(Matcher[Array]):
    normalise = False
    highest = 1.0
    recordings = True

    def __init__(self, protocol: Protocol, name: str) -> None:
        super().__init__(protocol)
        self._features = FEATURES[name]

    def describe(self, signals: Signals) -> Array:
        return self._features(signals.traces[EEG], self.protocol)

    def template(self, sessions: Sequence[Array]) -> Array:
        return np.mean([windows.mean(0) for windows in sessions], 0)[None]

    def fit(self, people: Mapping[str, Sequence[Array]]) -> Model:
        means = [self.template(own)[0] for own in people.values()]
        within = np.vstack([np.vstack(own) - mean for own, mean in zip(people.values(), means)])
        spread = np.where(within.std(0) > 1e-9, within.std(0), 1)
        some = within[:: 1 + len(within) // _MOST_WINDOWS] / spread
        _, sizes, directions = np.linalg.svd(some / np.sqrt(len(some)), full_matrices=False)
        cuts = 1 - np.sqrt(_SHRINKAGE / (_SHRINKAGE + (1 - _SHRINKAGE) * sizes**2))
        # Two people say nothing about the population's mean.
        model = {"mean": np.mean(means, 0) * (len(means) > 2), "spread": spread}
        return model | {"directions": directions[:_MOST_DIRECTIONS], "cuts": cuts[:_MOST_DIRECTIONS]}

    def score(self, model: Model, templates: Templates, probes: Sequence[Array]) -> Array:
        probed = np.array([windows.mean(0) for windows in probes])
        return _whiten(model, probed) @ _whiten(model, templates.values[:, 0]).T


def _whiten(model: Model, vectors: Array) -> Array:
    scaled = (vectors - model["mean"]) / model["spread"]
    return unit_length(scaled - (scaled @ model["directions"].T * model["cuts"]) @ model["directions"])
