"""Error rates. A probe is accepted when its score is at least the threshold."""

import numpy as np

from biometric.values.session import Array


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


def cllr(genuine: Array, impostor: Array) -> float:
    """The cost of natural-log likelihood ratios, in bits: ½ mean log₂(1 + e^−genuine) + ½ mean log₂(1 + e^impostor).

    Scores that are always 0 cost 1. From Brümmer and du Preez, Computer Speech & Language, 2006.
    """
    return float((np.logaddexp(0, -genuine).mean() + np.logaddexp(0, impostor).mean()) / (2 * np.log(2)))


def minimum_cllr(genuine: Array, impostor: Array) -> float:
    """Cllr after the best rising map of these very scores, which pooling adjacent violators finds."""
    from scipy.optimize import isotonic_regression

    scores, places = np.unique(np.concatenate([genuine, impostor]), return_inverse=True)
    own, others = (np.bincount(p, minlength=len(scores)) / len(p) for p in np.split(places, [len(genuine)]))
    posterior = isotonic_regression(own / (own + others), weights=own + others).x
    costs = -own[own > 0] @ np.log2(posterior[own > 0]), -others[others > 0] @ np.log2(1 - posterior[others > 0])
    return float(sum(costs) / 2)


def identification_curve(own_if_first: Array, strangers_best: Array) -> tuple[Array, Array]:
    """FPIR and FNIR by rising threshold.

    `own_if_first` has each enrolled person's own score where it came first, and −∞ where it did not.
    """
    fpir, fnir = ErrorCurve(own_if_first, strangers_best).rates()
    # At a threshold of −∞, those who did not come first would count as found.
    return (fpir[1:], fnir[1:]) if np.isneginf(own_if_first).any() else (fpir, fnir)
