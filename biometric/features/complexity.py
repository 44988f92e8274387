"""Entropies and fractal dimensions of many short windows at once, with antropy's default settings.

Each takes (samples, windows): with the windows along the last axis, every step is one long contiguous loop.
Each gives one value a window, which does not depend on the samples' unit.
The features are the phoneme study's (its Table 7.1). N is the number of samples in a window.
"""

import numpy as np
from scipy.special import entr

from biometric.values.session import Array

_TOLERANCE = 0.2
_HIGUCHI_STEPS = 10


def approximate_and_sample_entropy(x: Array) -> tuple[Array, Array]:
    """Order 2, Chebyshev distance, tolerance 0.2 SD. With no match, sample entropy is that of a single one.

    Approximate entropy is Φ(2) − Φ(3); Φ(m) is the mean log share of the m-sample patterns that match each one.
    Sample entropy is −ln(matching pairs of 3 samples / matching pairs of 2).
    Both are in nats, as antropy's `app_entropy` and `sample_entropy`.
    """
    samples = len(x)
    tolerance = _TOLERANCE * x.std(0)
    twos, threes = (np.ones((samples - order + 1, x.shape[1]), np.uint16) for order in (2, 3))
    for lag in range(1, samples - 1):
        gaps = x[lag:] - x[:-lag]
        near = np.abs(gaps, out=gaps) <= tolerance
        pairs = near[1:] & near[:-1]
        for counts, matched in ((twos, pairs), (threes, pairs[:-1] & near[2:])):
            counts[lag:] += matched
            counts[: len(matched)] += matched
    approximate = np.log(twos / len(twos)).mean(0) - np.log(threes / len(threes)).mean(0)
    # Sample entropy counts each match once, no pattern with itself, and not the last pair, which has no third sample.
    short = (twos.sum(0) - len(twos)) / 2 - (twos[-1] - 1)
    long = (threes.sum(0) - len(threes)) / 2
    return approximate, np.log(np.maximum(short, 1) / np.maximum(long, 1))


def permutation_entropy(x: Array) -> Array:
    """−Σ p log2 p in bits, where p is the share of each ordering of three successive samples.

    Of equal values the earlier ranks lower. As antropy's `perm_entropy`.
    """
    second_below_first = x[1:-1] < x[:-2]
    third_below_first = x[2:] < x[:-2]
    third_below_second = x[2:] < x[1:-1]
    # One bit for each comparison. No ordering gives 2 or 5.
    patterns = second_below_first.view(np.uint8)
    patterns |= third_below_first.view(np.uint8) << 1
    patterns |= third_below_second.view(np.uint8) << 2
    return _bits(np.array([(patterns == pattern).sum(0) for pattern in (0, 1, 3, 4, 6, 7)]))


def spectral_entropy(x: Array) -> Array:
    """−Σ p log2 p in bits, where p is the one-sided periodogram scaled to sum to 1.

    As antropy's `spectral_entropy`.
    """
    power = abs(np.fft.rfft(x - x.mean(0), axis=0)) ** 2
    power[1 : (len(x) + 1) // 2] *= 2
    return _bits(power)


def svd_entropy(x: Array) -> Array:
    """−Σ σ log2 σ in bits, where σ are the singular values of the order-3 delay embedding, scaled to sum to 1.

    As antropy's `svd_entropy`.
    """
    lagged = [x[:-2], x[1:-1], x[2:]]
    gram = np.array([[np.einsum("ij,ij->j", a, b) for a in lagged] for b in lagged]).T
    return _bits(np.sqrt(np.maximum(np.linalg.eigvalsh(gram), 0)).T)


def petrosian(x: Array) -> Array:
    """Petrosian's fractal dimension: log N / (log N + log(N / (N + 0.4 T))).

    T counts the slope's changes of sign. As antropy's `petrosian_fd`.
    """
    turns = np.diff(np.signbit(np.diff(x, axis=0)), axis=0).sum(0)
    return np.log(len(x)) / np.log(len(x) ** 2 / (len(x) + 0.4 * turns))


def katz(x: Array) -> Array:
    """Katz's fractal dimension: log(L / a) / log(d / a).

    L is the sum of the absolute steps, a their mean, and d the greatest distance from the first sample.
    As antropy's `katz_fd`.
    """
    return np.log(len(x) - 1) / np.log(abs(x - x[0]).max(0) / abs(np.diff(x, axis=0)).mean(0))


def higuchi(x: Array) -> Array:
    """Higuchi's fractal dimension: the slope of log L(k) against log(1 / k), for k from 1 to 10.

    L(k) is (N − 1) / k² times the mean |x[n + k] − x[n]|, averaged over the k starting offsets.
    As antropy's `higuchi_fd`.
    """
    steps = np.arange(1, _HIGUCHI_STEPS + 1)
    lengths = []
    for step in steps:
        moves = abs(x[step:] - x[:-step])
        offsets = np.arange(len(moves)) % step
        lengths.append((len(x) - 1) / step**3 / np.bincount(offsets)[offsets] @ moves)
    return _slope(-np.log(steps), np.log(lengths))


def detrended_fluctuation(x: Array) -> Array:
    """The slope of log F(n) against log n.

    F(n) is the RMS of the centred signal's running sum, less a straight line in each box of n samples.
    Boxes go from 4 samples to a tenth of the window, each 1.2 times the last. Zero with only one size.
    As antropy's `detrended_fluctuation`.
    """
    count = int(np.floor(np.log(0.1 * len(x) / 4) / np.log(1.2))) + 1
    sizes = np.unique((4 * 1.2 ** np.arange(max(count, 1))).astype(int))
    walk = np.cumsum(x - x.mean(0), 0)
    fluctuations = []
    for size in sizes:
        line = np.linalg.qr(np.vander(np.arange(size, dtype=float), 2))[0]
        rest = (np.eye(size) - line @ line.T) @ walk[: len(x) // size * size].reshape(-1, size, x.shape[1])
        fluctuations.append(np.sqrt((rest**2).mean((0, 1))))
    return _slope(np.log(sizes), np.log(fluctuations))


def _bits(weights: Array) -> Array:
    """−Σ p log2 p along the first axis, where p is `weights` scaled to sum to 1."""
    return entr(weights / weights.sum(0)).sum(0) / np.log(2)


def _slope(x: Array, y: Array) -> Array:
    """The least-squares slope of each column of y (points, windows) against x (points). Zero for one point."""
    x = x - x.mean()
    return x @ y / (x @ x or 1)
