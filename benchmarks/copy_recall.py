"""How many disguised copies of real recordings the sketches find, of those that the exact test confirms.

Usage: python -m benchmarks.copy_recall DATASET...
"""

import sys
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.measuring import show
from biometric.evaluation.data.copy_search import are_copies
from biometric.evaluation.data.loading import load_corpus
from biometric.features.replay import quantise, whiten, whiten_run
from biometric.features.replay_sketches import Sketcher
from biometric.readers.contents import ReadOptions
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Array

RNG = np.random.default_rng(0)
EXCERPTS = [(200, 0.0), (60, 0.0), (30, 0.0), (20, 0.0), (200, 0.5), (60, 0.5)]
"""Seconds, and added noise as a share of the RMS."""
SHIFTS = [(0.0, 0.0), (0.02, 0.0), (0.1, 0.0), (0.0, 0.02), (0.02, 0.2)]
"""The largest shift as a share of the window, and added noise."""


def resaved(doubled: Array, noise: float) -> Array:
    """Back at its own rate, with noise, inverted, rescaled and rounded."""
    data = resample_poly(doubled, 1, 2, axis=-1)
    data = data / data.std() + noise * RNG.normal(size=data.shape)
    return np.round(-300 * data)


def excerpt(run: Array, seconds: int, noise: float) -> Array:
    doubled, length = resample_poly(run[[0, -1]], 2, 1, axis=-1), 256 * seconds
    start = RNG.integers(max(doubled.shape[1] - length, 1))
    return whiten_run(resaved(doubled[:, start : start + length], noise))[None]


def shifted(response: Array, share: float, noise: float) -> Array:
    most = round(2 * share * response.shape[-1])
    doubled = np.roll(resample_poly(response[:1], 2, 1, axis=-1), RNG.integers(-most, most + 1), -1)
    return quantise(whiten(resaved(doubled, noise)))


def count(name: str, disguise: str, sketcher: Sketcher, originals: list[Array], copies: list[Array]) -> None:
    confirmed = {(k, len(originals) + k) for k, pair in enumerate(zip(originals, copies)) if are_copies(*pair)}
    proposed = sketcher.candidate_pairs([sketcher.sketch(traces) for traces in originals + copies])
    show(name, disguise, len(copies), len(confirmed), len(confirmed & {*proposed}), len({*proposed} - confirmed))


if __name__ == "__main__":
    show("Data set", "Disguise", "Planted", "Confirmed by the exact test", "Of those, found", "Other pairs")
    for path in map(Path, sys.argv[1:]):
        corpus = load_corpus(path, ReadOptions(), ProtocolSpec())
        sessions, sketcher = [own.conformed for own in corpus.sessions], corpus.modality.sketcher
        runs = [run for own in sessions if isinstance(own, ConformedEeg) for run in own.filtered]
        responses = [trace for own in sessions if not isinstance(own, ConformedEeg) for trace in own.traces.values()]
        for seconds, noise in EXCERPTS if runs else []:
            copies = [excerpt(run, seconds, noise) for run in runs]
            count(
                path.name, f"{seconds} s, noise {noise:.0%}", sketcher, [whiten_run(run)[None] for run in runs], copies
            )
        for share, noise in SHIFTS if responses else []:
            copies = [shifted(own, share, noise) for own in responses]
            count(
                path.name,
                f"shift {share:.0%}, noise {noise:.0%}",
                sketcher,
                [quantise(whiten(r)) for r in responses],
                copies,
            )
