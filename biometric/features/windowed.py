"""The phoneme study's 28 features in each of 19 windows, with their first and second differences."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import simpson

from biometric.features import complexity
from biometric.features.transformer import EpochFeatures, Feature
from biometric.support.errors import BiometricError
from biometric.values.session import Array

WINDOWS = 19
_CONTEXT = 3
"""Earlier windows: one for the enhancement factor, and two for the differences."""
_SHORTEST = 20


def cut(epoch: Array) -> Array:
    """(channels, samples) as 22 half-overlapping windows: (channels, windows, samples)."""
    hop = epoch.shape[-1] // (WINDOWS + _CONTEXT + 1)
    if 2 * hop < _SHORTEST:
        raise BiometricError(
            f"Epochs of {epoch.shape[-1]} samples are too short for {WINDOWS} windows.", "they need 230 samples."
        )
    return sliding_window_view(epoch, 2 * hop, -1)[:, ::hop][:, : WINDOWS + _CONTEXT]


def measure(windows: Array) -> dict[str, Array]:
    """Each feature of every window but the first, shaped (channels, windows − 1). What is undefined is zero.

    `windows` is (channels, windows, samples) in µV. The list is the phoneme study's (its Table 7.1).
    Moments are those of the population, and kurtosis is the excess over 3.
    Nonlinear energy is Σ x[n]² − x[n−1] x[n+1] in µV², and curve length Σ |x[n+1] − x[n]| in µV.
    The study does not define its enhancement factor; here it is (max − min) / (2√2 RMS of the window before).
    """
    x = np.ascontiguousarray(windows[:, 1:].reshape(-1, windows.shape[-1]).T, float)
    before = np.sqrt((windows[:, :-1].astype(float) ** 2).mean(-1)).ravel()
    mean = x.mean(0)
    size = abs(x)
    low = x.min(0)
    high = x.max(0)
    energy = (x * x).sum(0)
    centred = x - mean
    squares = centred * centred
    variance = squares.mean(0)
    with np.errstate(all="ignore"):
        approximate, sample = complexity.approximate_and_sample_entropy(x)
        found = {
            "mean": mean,
            "absolute mean": size.mean(0),
            "maximum": high,
            "absolute maximum": size.max(0),
            "minimum": low,
            "absolute minimum": size.min(0),
            "minimum + maximum": low + high,
            "maximum - minimum": high - low,
            "sum": x.sum(0),
            "integral": simpson(x, axis=0),
            "variance": variance,
            "standard deviation": np.sqrt(variance),
            "skewness": (squares * centred).mean(0) / variance**1.5,
            "kurtosis": (squares * squares).mean(0) / variance**2 - 3,
            "energy": energy,
            "root mean square": np.sqrt(energy / len(x)),
            "nonlinear energy": (x[1:-1] ** 2 - x[:-2] * x[2:]).sum(0),
            "curve length": abs(np.diff(x, axis=0)).sum(0),
            "enhancement factor": (high - low) / (2 * np.sqrt(2) * before),
            "approximate entropy": approximate,
            "sample entropy": sample,
            "permutation entropy": complexity.permutation_entropy(x),
            "spectral entropy": complexity.spectral_entropy(x),
            "SVD entropy": complexity.svd_entropy(x),
            "Petrosian dimension": complexity.petrosian(x),
            "Katz dimension": complexity.katz(x),
            "Higuchi dimension": complexity.higuchi(x),
            "detrended fluctuation": complexity.detrended_fluctuation(x),
        }
    return {name: np.where(np.isfinite(v), v, 0).reshape(len(windows), -1) for name, v in found.items()}


class Windowed(EpochFeatures):
    def transform(self, epochs: Array) -> Array:
        found = []
        for epoch in epochs:
            values = np.array(list(measure(cut(epoch)).values()))
            found.append(np.array([np.diff(values, order)[..., -WINDOWS:] for order in range(3)]).ravel())
        return np.array(found)

    def features(self) -> list[Feature]:
        windows = cut(np.zeros((1, self.samples_)))
        middles = self.start_s + (np.arange(WINDOWS) + _CONTEXT + 1) * windows.shape[-1] / 2 / self.rate_hz
        kinds = [prefix + name for prefix in ("", "Δ ", "ΔΔ ") for name in measure(windows)]
        return [Feature(kind, (c,), None, t) for kind in kinds for c in self.channels for t in middles.tolist()]
