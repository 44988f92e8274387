"""The 22,344 windowed features, beside calling antropy and SciPy window by window, on one core."""

from collections.abc import Callable

import antropy
import numpy as np
from scipy import integrate, stats
from threadpoolctl import threadpool_limits

from benchmarks.measuring import interleaved, machine, show
from biometric.features.windowed import WINDOWS, Windowed, cut
from biometric.values.session import Array

RATE_HZ = 256
ONE_WINDOW: dict[str, Callable[[Array, Array], object]] = {
    "mean": lambda x, _: np.mean(x),
    "absolute mean": lambda x, _: np.mean(abs(x)),
    "maximum": lambda x, _: np.max(x),
    "absolute maximum": lambda x, _: np.max(abs(x)),
    "minimum": lambda x, _: np.min(x),
    "absolute minimum": lambda x, _: np.min(abs(x)),
    "minimum + maximum": lambda x, _: np.min(x) + np.max(x),
    "maximum - minimum": lambda x, _: np.ptp(x),
    "sum": lambda x, _: np.sum(x),
    "integral": lambda x, _: integrate.simpson(x),
    "variance": lambda x, _: np.var(x),
    "standard deviation": lambda x, _: np.std(x),
    "skewness": lambda x, _: stats.skew(x),
    "kurtosis": lambda x, _: stats.kurtosis(x),
    "energy": lambda x, _: float(x @ x),
    "root mean square": lambda x, _: np.sqrt(np.mean(x**2)),
    "nonlinear energy": lambda x, _: float(x[1:-1] @ x[1:-1] - x[:-2] @ x[2:]),
    "curve length": lambda x, _: np.sum(abs(np.diff(x))),
    "enhancement factor": lambda x, before: np.ptp(x) / np.sqrt(8 * np.mean(before**2)),
    "approximate entropy": lambda x, _: antropy.app_entropy(x),
    "sample entropy": lambda x, _: antropy.sample_entropy(x),
    "permutation entropy": lambda x, _: antropy.perm_entropy(x),
    "spectral entropy": lambda x, _: antropy.spectral_entropy(x, RATE_HZ),
    "SVD entropy": lambda x, _: antropy.svd_entropy(x),
    "Petrosian dimension": lambda x, _: antropy.petrosian_fd(x),
    "Katz dimension": lambda x, _: antropy.katz_fd(x),
    "Higuchi dimension": lambda x, _: antropy.higuchi_fd(x),
    "detrended fluctuation": lambda x, _: antropy.detrended_fluctuation(x),
}


def window_by_window(epoch: Array) -> Array:
    """In the order of `Windowed`'s columns."""
    windows = cut(epoch).copy()
    values = [[[f(own[k], own[k - 1]) for k in range(1, len(own))] for own in windows] for f in ONE_WINDOW.values()]
    return np.array([np.diff(np.array(values), order)[..., -WINDOWS:] for order in range(3)]).ravel()


if __name__ == "__main__":
    epochs = np.random.default_rng(0).normal(size=(1, 14, 5 * RATE_HZ)).cumsum(-1)
    transformer = Windowed(RATE_HZ, list("abcdefghijklmn"))
    with threadpool_limits(1):
        ours, theirs = interleaved([lambda _: transformer.transform(epochs), lambda _: window_by_window(epochs[0])], 15)
    print(machine())
    show(
        "Windowed features",
        f"{1000 * ours:.1f} ms",
        f"window by window: {1000 * theirs:.0f} ms",
        f"{theirs / ours:.0f}× faster",
    )
