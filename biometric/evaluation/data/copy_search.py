"""Finds the pairs of files that hold the same recording: their sketches propose pairs, and the exact test decides."""

from collections.abc import Sequence
from itertools import combinations

from biometric.features.replay import certainty, likeness
from biometric.features.replay_sketches import Sketcher
from biometric.support.progress import track
from biometric.values.session import Array


def copied_pairs(files: Sequence[Array], sketcher: Sketcher) -> list[tuple[int, int]]:
    """The sorted pairs i < j of which one is a copy of the other. A file is whitened (traces, channels, points)."""
    if len(files) <= sketcher.most_files_paired:
        candidates = list(combinations(range(len(files)), 2))
    else:
        candidates = sketcher.candidate_pairs([sketcher.sketch(own) for own in track(files, "Indexing")])
    return [(i, j) for i, j in track(candidates, "Looking for copies") if are_copies(files[i], files[j])]


def are_copies(one: Array, other: Array) -> bool:
    """The exact test: some two of their traces are, at some shift, more alike than two recordings can be."""
    return bool(likeness(one, other).max() >= max(certainty(one), certainty(other)))
