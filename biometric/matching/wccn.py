"""Within-class covariance normalisation (WCCN; Hatch et al., 2006), and the EEG matchers that score its plain cosine.

    score = cos(W^−½ (x − μ), W^−½ (y − μ))

x and y are the mean feature vectors of the template's and the probe's windows, and μ the cohort's mean.
W is the covariance of a person's windows about their own mean, so what varies within a person counts for less.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from biometric.features.covariance import band_covariances
from biometric.features.spectra import unit_length
from biometric.matching.calibration import ScoreScale
from biometric.matching.interface import EegMatcher, Model, Templates
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import EegProtocol, Protocol
from biometric.values.session import Array

_SHRINKAGE = 0.5
"""α. There are more features than a small cohort has windows, so W is drawn halfway to its diagonal."""
_MOST_ROWS, _MOST_DIRECTIONS = 600, 100


class PooledRows(NamedTuple):
    """Each column's sum and sum of squares, and at most `_MOST_ROWS` evenly spaced rows."""

    sums: Array
    squares: Array
    sample: Array


def pool_rows(parts: Iterable[Array], count: int) -> PooledRows:
    """Of `count` rows that come in parts shaped (rows, features). Only one part is in memory at a time."""
    step, seen, sums, squares, sample = 1 + count // _MOST_ROWS, 0, np.zeros(1), np.zeros(1), []
    for part in parts:
        sums, squares = sums + part.sum(0), squares + np.einsum("ij,ij->j", part, part)
        sample.append(part[-seen % step :: step].copy())
        seen += len(part)
    return PooledRows(sums, squares, np.vstack(sample))


def fit_wccn(spread: Array, rows: Array) -> Model:
    """W^−½, from the square root of W's diagonal, and `rows` R shaped (rows, features) with Rᵀ R near W.

    On features divided by `spread`, the shrunk W is α I + (1 − α) V Λ Vᵀ.
    So W^−½ is a multiple of I − V diag(cuts) Vᵀ, and no matrix of features by features is kept.
    """
    variances, directions = _principal_axes(rows / spread)
    cuts = 1 - np.sqrt(_SHRINKAGE / (_SHRINKAGE + (1 - _SHRINKAGE) * variances))
    return {"spread": spread, "directions": directions, "cuts": cuts}


def whiten(model: Model, vectors: Array) -> Array:
    """W^−½ x / √2, for vectors shaped (vectors, features)."""
    standardised = vectors / model["spread"]
    along_directions = standardised @ model["directions"].T
    return standardised - (along_directions * model["cuts"]) @ model["directions"]


def _principal_axes(rows: Array) -> tuple[Array, Array]:
    """The largest eigenvalues of Rᵀ R, and its eigenvectors as rows.

    It goes by the smaller of Rᵀ R and R Rᵀ, since the SVD does not always converge on rows that lack rank.
    """
    is_wide = len(rows) < rows.shape[1]
    values, vectors = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    values, axes = np.maximum(values[-_MOST_DIRECTIONS:], 0), vectors[:, -_MOST_DIRECTIONS:].T
    return values, unit_length(axes @ rows) if is_wide else axes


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
        means = [self.template(own)[0] for own in people.values()]
        count = sum(len(windows) for own in people.values() for windows in own)
        within = pool_rows((np.vstack(own) - mean for own, mean in zip(people.values(), means)), count)
        deviation = np.sqrt(np.maximum(within.squares / count - (within.sums / count) ** 2, 0))
        spread = np.where(deviation > 1e-9, deviation, 1)
        # Two people say nothing about the population's mean.
        mean = np.mean(means, 0) if len(means) > 2 else np.zeros_like(spread)
        return {"mean": mean} | fit_wccn(spread, within.sample / np.sqrt(len(within.sample)))

    def score(self, model: Model, templates: Templates, probes: Sequence[Array]) -> Array:
        probed = np.array([windows.mean(0, dtype=float) for windows in probes])
        x, y = (unit_length(whiten(model, means - model["mean"])) for means in (templates.values[:, 0], probed))
        return y @ x.T
