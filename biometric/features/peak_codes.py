"""Binary codes of a whitened trace that a shift, a gain or an inversion does not change.

A code has a bit for each point around one of the highest peaks: whether that point has the peak's sign.
Gaussian signals with a correlation r differ in a share arccos(r) / π of those bits.
"""

from collections.abc import Iterator

import numpy as np

from biometric.values.session import Array

BITS = 384
_UPSAMPLING = 4
"""A copy may be shifted by part of a point."""
_LEVEL_POINTS = 512
"""A peak is held against the RMS of this many points, so that quiet stretches get landmarks too."""


def of_highest_peaks(trace: Array, count: int) -> Array:
    """Of one channel: uint64, shaped (count, BITS / 64). Too few peaks are repeated, and the trace wraps around."""
    fine = _upsampled(trace)
    peaks = np.resize(_peaks(fine, count), count)
    around = peaks[:, None] + _UPSAMPLING * np.arange(-BITS // 2, BITS // 2)
    return np.packbits(fine.take(around, mode="wrap") * fine[peaks, None] > 0, axis=1).view(np.uint64)


def near_pairs(codes: Array, correlation: float) -> Iterator[tuple[Array, Array]]:
    """Batches of rows i < j whose codes imply at least this correlation. A pair may come more than once.

    A code is cut into 24 keys of 16 bits, and only codes that share a key are compared (multi-index hashing).
    At a correlation of 0.7 one pair in five does, and a copy has dozens of codes.
    """
    most_bits = BITS * np.arccos(correlation) / np.pi
    varied = np.flatnonzero(codes.any(1))  # All flat channels have the same code.
    for keys in codes[varied].view(np.uint16).T:
        order = np.argsort(keys, kind="stable")
        rows = varied[order]
        words = codes[rows].T.copy()
        for first, second in _equal_places(keys[order].astype(np.int32)):
            near = sum(np.bitwise_count(own[first] ^ own[second]).astype(np.uint16) for own in words) <= most_bits
            yield rows[first[near]], rows[second[near]]


def _upsampled(trace: Array) -> Array:
    """Band-limited interpolation, with zeros added to reach a length at which the FFT is quick."""
    step = 1 << max(len(trace).bit_length() - 4, 0)
    size = -(-len(trace) // step) * step
    return np.fft.irfft(np.fft.rfft(trace.astype(np.float32), size), _UPSAMPLING * size)[: _UPSAMPLING * len(trace)]


def _peaks(fine: Array, count: int) -> Array:
    """The places, in order, of the local maxima of x² that stand highest over the mean of x² around them."""
    power = fine**2
    places = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    reach = _UPSAMPLING * _LEVEL_POINTS // 2
    starts, stops = np.maximum(places - reach, 0), np.minimum(places + reach, len(power) - 1)
    total = np.cumsum(power, dtype=float)
    heights = power[places] * (stops - starts) / (total[stops] - total[starts] + 1e-30)
    if len(places) > count:
        places = places[np.argpartition(heights, -count)[-count:]]
    return np.sort(places)


def _equal_places(keys: Array) -> Iterator[tuple[Array, Array]]:
    """Every two places with the same key in a sorted array: first those one apart, then two, and so on."""
    padded = np.append(keys, -1)
    places = np.arange(len(keys))
    for apart in range(1, len(keys)):
        places = places[padded[places] == padded[places + apart]]
        if not len(places):
            return
        yield places, places + apart
