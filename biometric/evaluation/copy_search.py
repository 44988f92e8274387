"""Finds the pairs of files that hold the same recording."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from biometric.features.replay import CERTAIN, certainty, likeness
from biometric.features.spectra import unit_length
from biometric.progress import track
from biometric.session import Array

_MOST_PAIRED = 150


def copied_pairs(files: Sequence[Array], time_locked: bool) -> list[tuple[int, int]]:
    """The sorted pairs i < j of which one is a copy of the other. A file is (traces, channels, points), whitened."""
    every = len(files) <= _MOST_PAIRED or not time_locked
    suspected = list(combinations(range(len(files)), 2)) if every else _unshifted(files)
    return [
        (i, j)
        for i, j in track(suspected, "Looking for copies")
        if likeness(files[i], files[j]).max() >= max(certainty(files[i]), certainty(files[j]))
    ]


def _unshifted(files: Sequence[Array]) -> list[tuple[int, int]]:
    owner = np.repeat(np.arange(len(files)), [len(traces) for traces in files])
    flat = unit_length(np.concatenate([traces.reshape(len(traces), -1) for traces in files]).astype(np.float32))
    found = set()
    for start in range(0, len(flat), 1024):
        rows, columns = np.nonzero(abs(flat[start : start + 1024] @ flat.T) > CERTAIN / 2)
        found |= {(i, j) for i, j in zip(owner[start + rows].tolist(), owner[columns].tolist()) if i < j}
    return sorted(found)
