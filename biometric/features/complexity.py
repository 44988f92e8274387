"""Entropies and fractal dimensions of many short windows at once, with antropy's default settings.

Each takes (samples, windows): with the windows along the last axis, every step is one long contiguous loop.
"""

import numpy as np
from scipy.special import entr

from biometric.session import Array

_TOLERANCE = 0.2
_HIGUCHI_STEPS = 10


def approximate_and_sample_entropy(x: Array) -> tuple[Array, Array]:
    """Order 2, Chebyshev distance, tolerance 0.2 SD. With no match, sample entropy is that of a single one."""
    samples, tolerance = len(x), _TOLERANCE * x.std(0)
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
    return approximate, np.log(np.maximum(short, 1) / np.maximum((threes.sum(0) - len(threes)) / 2, 1))


def permutation_entropy(x: Array) -> Array:
    """Order 3. Of equal values the earlier ranks lower."""
    patterns = (
        (x[1:-1] < x[:-2]).view(np.uint8) + 2 * (x[2:] < x[:-2]).view(np.uint8) + 4 * (x[2:] < x[1:-1]).view(np.uint8)
    )
    return _bits(np.array([(patterns == pattern).sum(0) for pattern in (0, 1, 3, 4, 6, 7)]))


def spectral_entropy(x: Array) -> Array:
    """Of the one-sided periodogram."""
    power = abs(np.fft.rfft(x - x.mean(0), axis=0)) ** 2
    power[1 : (len(x) + 1) // 2] *= 2
    return _bits(power)


def svd_entropy(x: Array) -> Array:
    """Order 3."""
    lagged = [x[:-2], x[1:-1], x[2:]]
    gram = np.array([[np.einsum("ij,ij->j", a, b) for a in lagged] for b in lagged]).T
    return _bits(np.sqrt(np.maximum(np.linalg.eigvalsh(gram), 0)).T)


def petrosian(x: Array) -> Array:
    turns = np.diff(np.signbit(np.diff(x, axis=0)), axis=0).sum(0)
    return np.log(len(x)) / np.log(len(x) ** 2 / (len(x) + 0.4 * turns))


def katz(x: Array) -> Array:
    return np.log(len(x) - 1) / np.log(abs(x - x[0]).max(0) / abs(np.diff(x, axis=0)).mean(0))


def higuchi(x: Array) -> Array:
    steps, lengths = np.arange(1, _HIGUCHI_STEPS + 1), []
    for step in steps:
        moves = abs(x[step:] - x[:-step])
        offsets = np.arange(len(moves)) % step
        lengths.append((len(x) - 1) / step**3 / np.bincount(offsets)[offsets] @ moves)
    return _slope(-np.log(steps), np.log(lengths))


def detrended_fluctuation(x: Array) -> Array:
    """Over boxes from 4 samples to a tenth of the window, each 1.2 times the last. Zero with only one size."""
    count = int(np.floor(np.log(0.1 * len(x) / 4) / np.log(1.2))) + 1
    sizes = np.unique((4 * 1.2 ** np.arange(max(count, 1))).astype(int))
    walk, fluctuations = np.cumsum(x - x.mean(0), 0), []
    for size in sizes:
        line = np.linalg.qr(np.vander(np.arange(size, dtype=float), 2))[0]
        rest = (np.eye(size) - line @ line.T) @ walk[: len(x) // size * size].reshape(-1, size, x.shape[1])
        fluctuations.append(np.sqrt((rest**2).mean((0, 1))))
    return _slope(np.log(sizes), np.log(fluctuations))


def _bits(weights: Array) -> Array:
    return entr(weights / weights.sum(0)).sum(0) / np.log(2)


def _slope(x: Array, y: Array) -> Array:
    x = x - x.mean()
    return x @ y / (x @ x or 1)
