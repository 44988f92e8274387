"""Error rates. A probe is accepted when its score is at least the threshold."""

import numpy as np

from biometric.session import Array


class ErrorCurve:
    """FMR and FNMR at each distinct score and above them all. Sorted once, so that reweighting is cheap."""

    def __init__(self, genuine: Array, impostor: Array) -> None:
        self.thresholds, places = np.unique(np.concatenate([genuine, impostor, [np.inf]]), return_inverse=True)
        self._genuine, self._impostor = places[: len(genuine)], places[len(genuine) : -1]

    def rates(self, genuine_weights: Array | None = None, impostor_weights: Array | None = None) -> tuple[Array, Array]:
        """FMR(t) = P(impostor score ≥ t) and FNMR(t) = P(genuine score < t), by rising threshold t."""
        return 1 - self._below(self._impostor, impostor_weights), self._below(self._genuine, genuine_weights)

    def _below(self, places: Array, weights: Array | None) -> Array:
        counts = np.cumsum(np.bincount(places + 1, weights, len(self.thresholds)))
        return counts / counts[-1]


def equal_error_rate(fmr: Array, fnmr: Array) -> float:
    """The rate at which FMR = FNMR: where the curves cross, interpolated linearly between neighbouring scores."""
    gap = fnmr - fmr
    crossed = int(np.argmax(gap >= 0))
    return float(np.interp(0, gap[crossed - 1 : crossed + 1], fmr[crossed - 1 : crossed + 1]))


def eer(genuine: Array, impostor: Array) -> float:
    return equal_error_rate(*ErrorCurve(genuine, impostor).rates())


def fnmr_at(fmr: Array, fnmr: Array, target: float) -> float:
    """The lowest FNMR among thresholds whose FMR is at most `target`."""
    return float(fnmr[np.argmax(fmr <= target + 1e-12)])
