"""The within-person covariance of a session's mean features across days, and whitening by it.

    W(n) = D + S / n

S is the covariance of windows within a session, D that of sessions within a person, and n the windows in the mean.
Whitening by W is within-class covariance normalisation (WCCN; Hatch et al., 2006).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from biometric.matching.interface import Model
from biometric.values.session import Array

_SHRINKAGE = 0.5
"""There are more features than a small cohort has windows, so W is shrunk halfway to its diagonal."""
_DAY_SHARE = 0.1
"""Until the cohort shows D, it is taken as this share of S: past ten windows, the day matters more than the length."""
_PRIOR_DAYS = 10
"""The number of repeat sessions at which their scatter weighs as much as that guess."""
_LEAST_VARIANCE = 1e-4
"""The features are logarithms of power, and none is steadier than 1%."""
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


def fit_scatter(people: Sequence[Sequence[Array]], select: Callable[[Array], Array] = np.asarray) -> Model:
    """S and D, from each person's sessions. `select` is a linear map from a session to (windows, features).

    Each is kept as its diagonal, and as rows R with Rᵀ R near it.
    `day_weight` is the weight of the measured D against the assumed one.
    """
    sessions = [windows for own in people for windows in own]
    count = sum(map(len, sessions))
    within = pool_rows((select(windows - windows.mean(0, dtype=float)) for windows in sessions), count)
    window_variance = within.squares / max(count - len(sessions), 1) + _LEAST_VARIANCE
    spread, some = np.sqrt(window_variance), within.sample

    means = [select(np.array([windows.mean(0, dtype=float) for windows in own])) for own in people]
    repeats = len(sessions) - len(people)
    between = np.vstack([own - own.mean(0) for own in means]) / np.sqrt(max(repeats, 1))
    return {
        "window_variance": window_variance,
        "window_rows": spread * _principal_rows(some / spread / np.sqrt(len(some))),
        "day_variance": np.sum(between**2, 0),
        "day_rows": spread * _principal_rows(between / spread),
        "day_weight": np.array([repeats / (repeats + _PRIOR_DAYS)]),
    }


def _principal_rows(rows: Array) -> Array:
    """At most `_MOST_DIRECTIONS` orthogonal rows whose Rᵀ R is nearest that of `rows`, shaped (rows, features).

    It goes by R Rᵀ, since the SVD does not always converge on rows that lack rank.
    """
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = int(np.clip(np.count_nonzero(values > 1e-9), 1, _MOST_DIRECTIONS))
    return vectors[:, -kept:].T @ rows


@dataclass(frozen=True, eq=False)
class Whitening:
    """W(n)^−½ for one n. On features divided by `spread` it is I − Rᵀ diag(cuts) R, with R the orthogonal `rows`."""

    spread: Array
    rows: Array
    cuts: Array
    window_noise: float
    """Σ diag S / diag W: about the squared length of one window's whitened noise."""

    @classmethod
    def of(cls, model: Model, windows: int) -> Self:
        of_days = model["day_weight"].item()
        of_windows = (1 - of_days) * _DAY_SHARE + 1 / windows
        variance = of_days * model["day_variance"] + of_windows * model["window_variance"]
        spread = np.sqrt(_SHRINKAGE * variance)
        rows = np.vstack([np.sqrt(of_days) * model["day_rows"], np.sqrt(of_windows) * model["window_rows"]])
        rows = np.sqrt(1 - _SHRINKAGE) * rows / spread
        values, vectors = np.linalg.eigh(rows @ rows.T)
        # (1 − 1 / √(1 + λ)) / λ, in a form that holds at λ = 0.
        cuts = 1 / (1 + values + np.sqrt(1 + values))
        return cls(spread, vectors.T @ rows, cuts, float(np.sum(model["window_variance"] / variance)))

    def __call__(self, vectors: Array) -> Array:
        """Takes and gives (vectors, features)."""
        standardised = vectors / self.spread
        return standardised - (standardised @ self.rows.T * self.cuts) @ self.rows
