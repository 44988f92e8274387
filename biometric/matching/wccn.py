"""Matchers for EEG: within-class covariance normalisation (WCCN; Hatch et al., 2006) with cosine scoring.

    score = cos(W^−½ (x − μ), W^−½ (y − μ))

x and y are the mean feature vectors of the template's and the probe's windows, and μ the cohort's mean.
W is the covariance of a person's windows about their own mean, so what varies within a person counts for less.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from biometric.features.covariance import band_covariances
from biometric.features.spectra import unit_length
from biometric.matching.calibration import ScoreScale
from biometric.matching.day_scatter import pool_rows
from biometric.matching.interface import EegMatcher, Model, Templates
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import EegProtocol, Protocol
from biometric.values.session import Array

_SHRINKAGE = 0.5
"""α. There are more features than a small cohort has windows, so W is drawn halfway to its diagonal."""
_MOST_DIRECTIONS = 100


def _power_and_clustering(windows: Array, protocol: EegProtocol) -> Array:
    from biometric.features.bands import BandPower, PhaseClustering

    kinds = (BandPower, PhaseClustering)
    return np.hstack([kind(protocol.rate_hz, protocol.channels).transform(windows) for kind in kinds])


FEATURES: dict[str, Callable[[Array, EegProtocol], Array]] = {
    "eeg-covariance": lambda windows, protocol: band_covariances(windows, protocol.rate_hz),
    "eeg-bands": _power_and_clustering,
}


class WccnCosine(EegMatcher[Array]):
    """A session's features are shaped (windows, features)."""

    t_norm = False
    scale = ScoreScale(is_cosine=True)

    def __init__(self, protocol: Protocol, name: str) -> None:
        super().__init__(protocol)
        self.name, self._features = name, FEATURES[name]

    def extract(self, conformed: ConformedEeg) -> Array:
        return self.window_features(conformed)

    def window_features(self, conformed: ConformedEeg) -> Array:
        return self._features(conformed.windows, self.protocol)

    def from_windows(self, window_features: Array) -> Array:
        return window_features

    def template(self, sessions: Sequence[Array]) -> Array:
        return np.mean([windows.mean(0, dtype=float) for windows in sessions], 0)[None]

    def fit(self, people: Mapping[str, Sequence[Array]]) -> Model:
        """On standardised features W = α I + (1 − α) V Λ Vᵀ, so W^−½ is a multiple of I − V diag(cuts) Vᵀ."""
        means = [self.template(own)[0] for own in people.values()]
        count = sum(len(windows) for own in people.values() for windows in own)
        within = pool_rows((np.vstack(own) - mean for own, mean in zip(people.values(), means)), count)
        deviation = np.sqrt(np.maximum(within.squares / count - (within.sums / count) ** 2, 0))
        spread = np.where(deviation > 1e-9, deviation, 1)
        standardised = within.sample / spread
        _, singular_values, directions = np.linalg.svd(standardised / np.sqrt(len(standardised)), full_matrices=False)
        cuts = 1 - np.sqrt(_SHRINKAGE / (_SHRINKAGE + (1 - _SHRINKAGE) * singular_values**2))
        return {
            # Two people say nothing about the population's mean.
            "mean": np.mean(means, 0) if len(means) > 2 else np.zeros_like(spread),
            "spread": spread,
            "directions": directions[:_MOST_DIRECTIONS],
            "cuts": cuts[:_MOST_DIRECTIONS],
        }

    def score(self, model: Model, templates: Templates, probes: Sequence[Array]) -> Array:
        probed = np.array([windows.mean(0, dtype=float) for windows in probes])
        return unit_length(wccn(model, probed)) @ unit_length(wccn(model, templates.values[:, 0])).T


def wccn(model: Model, vectors: Array) -> Array:
    """W^−½ (x − μ), up to a constant, for vectors shaped (sessions, features)."""
    standardised = (vectors - model["mean"]) / model["spread"]
    along_directions = standardised @ model["directions"].T
    return standardised - (along_directions * model["cuts"]) @ model["directions"]
