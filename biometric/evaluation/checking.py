"""Finds recordings filed twice, and sessions that look like someone else's, by the signal alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from biometric.evaluation.corpus import Corpus, LabelledSession
from biometric.features.fingerprints import CERTAIN, certainty, likeness, quantise, whiten, whiten_run
from biometric.features.spectra import unit_length
from biometric.matching.catalogue import DEFAULT, make_matcher
from biometric.matching.judge import train_judge
from biometric.matching.scorer import FEWEST_PEOPLE, People
from biometric.progress import track
from biometric.session import Array

_FMR = 0.01
_MOST_PAIRED = 150
"""Past this many files, only those that agree without a shift are compared at every shift."""


@dataclass(frozen=True, eq=False)
class Filed:
    """One file's whitened traces."""

    sample: LabelledSession
    path: str
    traces: Array


def find_copies(corpus: Corpus) -> list[tuple[Filed, Filed]]:
    files = [filed for sample in corpus.samples for filed in _files(sample)]
    every = len(files) <= _MOST_PAIRED or corpus.protocol.recordings
    suspected = list(combinations(range(len(files)), 2)) if every else _unshifted(files)
    return [
        (files[i], files[j])
        for i, j in track(suspected, "Looking for copies")
        if likeness(files[i].traces, files[j].traces).max() >= max(certainty(files[k].traces) for k in (i, j))
    ]


def _files(sample: LabelledSession) -> Iterator[Filed]:
    if sample.signals.runs:
        for recording, run in zip(sample.signals.session.recordings, sample.signals.runs):
            yield Filed(sample, recording.source, whiten_run(run)[None])
        return
    responses = {name.casefold(): response for name, response in sample.signals.session.responses.items()}
    for name, trace in sample.signals.traces.items():
        paths = np.array(responses[name.casefold()].files)
        for path in dict.fromkeys(paths.tolist()):
            yield Filed(sample, path, quantise(whiten(trace[paths == path])))


def _unshifted(files: list[Filed]) -> list[tuple[int, int]]:
    owner = np.repeat(np.arange(len(files)), [len(filed.traces) for filed in files])
    flat = unit_length(np.concatenate([f.traces.reshape(len(f.traces), -1) for f in files]).astype(np.float32))
    found = set()
    for start in range(0, len(flat), 1024):
        rows, columns = np.nonzero(abs(flat[start : start + 1024] @ flat.T) > CERTAIN / 2)
        found |= {(i, j) for i, j in zip(owner[start + rows].tolist(), owner[columns].tolist()) if i < j}
    return sorted(found)


def find_suspects(corpus: Corpus) -> list[dict[str, Any]] | None:
    """Sessions that `identify` would give to someone else. None with too few people for a threshold."""
    people, samples = corpus.by_subject(), corpus.samples
    if len(people) < FEWEST_PEOPLE:
        return None
    matcher = make_matcher(DEFAULT, corpus.protocol)
    described = {sample: matcher.describe(sample.signals) for sample in samples}
    first = {name: described[own[0]] for name, own in people.items()}
    judge = train_judge(People.of(matcher, {name: [session] for name, session in first.items()}), first)
    every = matcher.templates({f"\0{place}": [described[sample]] for place, sample in enumerate(samples)})
    scores = judge.scorer.scores(list(described.values()), every)[1]
    np.fill_diagonal(scores, -np.inf)
    verify, identify = (judge.threshold(_FMR, searched=n)[0] for n in (1, len(people)))
    subjects, suspects = np.array([sample.subject for sample in samples]), []
    for sample, row in zip(samples, scores):
        own, others = row[subjects == sample.subject].max(), np.where(subjects == sample.subject, -np.inf, row)
        # Failing to match one's own other session is evidence too, so then less is asked of the likeness.
        if others.max() >= max(own, verify if -np.inf < own < verify else identify):
            like = samples[int(others.argmax())]
            suspects.append(
                {"subject": sample.subject, "session": sample.name, "looks_like": like.subject}
                | {"looks_like_session": like.name, "score": float(others.max())}
                | {"own_score": float(own) if own > -np.inf else None}
            )
    return suspects
