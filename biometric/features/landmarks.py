"""An index of whitened traces that proposes which of them may be copies, without comparing every pair.

A *landmark* is one of a trace's largest peaks. Three nearby landmarks give a *key*: their two gaps and relative signs.
A shift, a gain or an inversion changes no key, and a copy needs to keep only one. This is landmark hashing, as in
audio fingerprinting. Keys also agree by chance, so each landmark has a *code*: the signs of the points around it.
Two traces are proposed when they share a key and its first landmarks' codes are near in Hamming distance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from biometric.values.session import Array

_UPSAMPLING = 4
"""A copy may be shifted by part of a point."""
_POINTS_A_LANDMARK, _FEWEST_LANDMARKS = 80, 16
_LEVEL_POINTS = 512
"""A peak is held against the RMS of this many points, so that quiet stretches get landmarks too."""
_FOLLOWERS = np.array(list(combinations(range(1, 7), 2))).T
"""Each landmark makes a key with every two of the next six."""
_GAP_BITS = 12
_CODE_BITS = 256
_KEYS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Landmarks:
    """One file's part of the index. It depends on that file alone."""

    keys: Array
    """uint32, shaped (keys)."""
    anchors: Array
    """For each key, its first landmark's row in `codes`. uint32, shaped (keys)."""
    codes: Array
    """uint64, shaped (landmarks, 4)."""


def find_landmarks(traces: Array) -> Landmarks:
    """Of the first and last channel of whitened traces, shaped (traces, channels, points)."""
    keys, anchors, codes, known = [], [], [], 0
    for trace in traces:
        for side, channel in enumerate(sorted({0, len(trace) - 1})):
            fine = _upsampled(trace[channel])
            peaks = _peaks(fine, max(_FEWEST_LANDMARKS, trace.shape[1] // _POINTS_A_LANDMARK))
            own_keys, own_anchors = _keys(peaks, fine[peaks] < 0)
            keys.append(2 * own_keys + side)
            anchors.append(known + own_anchors)
            codes.append(_codes(fine, peaks, _CODE_BITS))
            known += len(peaks)
    return Landmarks(np.hstack(keys).astype(np.uint32), np.hstack(anchors).astype(np.uint32), np.vstack(codes))


def highest_peak_codes(trace: Array, count: int, bits: int) -> Array:
    """The codes of one channel's highest peaks: uint64, shaped (count, bits / 64). Too few peaks are repeated."""
    fine = _upsampled(trace)
    return _codes(fine, np.resize(_peaks(fine, count), count), bits)


def candidate_pairs(files: Sequence[Landmarks], correlation: float) -> list[tuple[int, int]]:
    """The sorted pairs i < j that share a key, and around it seem to have at least this correlation.

    Gaussian signals with a correlation r differ in sign at a share arccos(r) / π of their points.
    """
    most_bits = _CODE_BITS * np.arccos(correlation) / np.pi
    counts = [len(own.codes) for own in files]
    owners = np.repeat(np.arange(len(files)), counts)
    codes = np.vstack([own.codes for own in files])
    pairs: set[tuple[int, int]] = set()
    for keys, anchors in _in_key_order(files, np.cumsum([0, *counts])):
        words, own = codes[anchors].T.copy(), owners[anchors]
        for first, second in _equal_places(keys):
            distances = sum(np.bitwise_count(word[first] ^ word[second]).astype(np.uint16) for word in words)
            near = distances <= most_bits
            pairs.update(zip(own[first[near]].tolist(), own[second[near]].tolist()))
    return sorted((i, j) for i, j in pairs if i < j)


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


def _keys(peaks: Array, is_negative: Array) -> tuple[Array, Array]:
    """Each triple's key, and the number of its first landmark. A key has 13 bits for each step: its gap and sign."""
    first = np.arange(len(peaks))[:, None]
    triples = np.array(np.broadcast_arrays(first, first + _FOLLOWERS[0], first + _FOLLOWERS[1]))
    triples = triples[:, triples[2] < len(peaks)]
    gaps = (np.diff(peaks[triples], axis=0) + _UPSAMPLING // 2) // _UPSAMPLING % (1 << _GAP_BITS)
    steps = 2 * gaps + np.diff(is_negative[triples], axis=0)
    return steps[0] << (_GAP_BITS + 1) | steps[1], triples[0]


def _codes(fine: Array, peaks: Array, bits: int) -> Array:
    """A bit for each of the points around a peak: whether it has the peak's sign. The trace wraps around."""
    around = peaks[:, None] + _UPSAMPLING * np.arange(-bits // 2, bits // 2)
    return np.packbits(fine.take(around, mode="wrap") * fine[peaks, None] > 0, axis=1).view(np.uint64)


def _in_key_order(files: Sequence[Landmarks], first_rows: Array) -> Iterator[tuple[Array, Array]]:
    """All keys and their anchors' rows among all codes, sorted, in batches that keep equal keys together."""
    entries = np.empty(sum(len(own.keys) for own in files), np.int64)
    start = 0
    for own, first_row in zip(files, first_rows):
        # One sort in place then orders both, in a third of the memory that an argsort takes.
        entries[start : start + len(own.keys)] = own.keys.astype(np.int64) << 32 | (first_row + own.anchors)
        start += len(own.keys)
    entries.sort()
    for batch in np.split(entries, np.searchsorted(entries, entries[::_KEYS_AT_ONCE] >> 32 << 32)):
        yield batch >> 32, batch & 0xFFFFFFFF


def _equal_places(keys: Array) -> Iterator[tuple[Array, Array]]:
    """Every two places with the same key in a sorted array: first those one apart, then two, and so on."""
    padded = np.append(keys, -1)
    places = np.arange(len(keys))
    for apart in range(1, len(keys)):
        places = places[padded[places] == padded[places + apart]]
        if not len(places):
            return
        yield places, places + apart
