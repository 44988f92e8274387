"""Finds the pairs of files that hold the same recording: an index proposes pairs, and the exact test decides."""

from collections.abc import Sequence
from itertools import combinations

from biometric.features.landmarks import candidate_pairs, find_landmarks
from biometric.features.replay import certainty, likeness
from biometric.support.progress import track
from biometric.values.session import Array

_MOST_RESPONSES_PAIRED, _MOST_RUNS_PAIRED = 150, 20
"""Up to this many files, comparing every pair takes under a second."""
_CORRELATION = 0.55
"""What the index must see around a shared key. Any lower, and real runs of EEG reach it by chance."""


def copied_pairs(files: Sequence[Array], time_locked: bool) -> list[tuple[int, int]]:
    """The sorted pairs i < j of which one is a copy of the other. A file is whitened (traces, channels, points)."""
    if len(files) <= (_MOST_RESPONSES_PAIRED if time_locked else _MOST_RUNS_PAIRED):
        candidates = list(combinations(range(len(files)), 2))
    else:
        candidates = indexed_pairs(files)
    return [(i, j) for i, j in track(candidates, "Looking for copies") if are_copies(files[i], files[j])]


def indexed_pairs(files: Sequence[Array]) -> list[tuple[int, int]]:
    """The sorted pairs that the index proposes for the exact test."""
    return candidate_pairs([find_landmarks(traces) for traces in track(files, "Indexing")], _CORRELATION)


def are_copies(one: Array, other: Array) -> bool:
    """The exact test: some two of their traces are, at some shift, more alike than two recordings can be."""
    return bool(likeness(one, other).max() >= max(certainty(one), certainty(other)))
