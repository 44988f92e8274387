"""Finds recordings filed twice, and sessions that look like someone else's, by the signal alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from biometric.evaluation.data.copy_search import copied_pairs
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.evaluation.data.samples import Samples
from biometric.matching.catalogue import DEFAULT
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.matching.training_set import TrainingSet
from biometric.values.session import Array

_FMR = 0.01


@dataclass(frozen=True, eq=False)
class Filed:
    """One file's whitened traces."""

    labelled: LabelledSession
    path: str
    traces: Array


def find_copies(corpus: Corpus) -> list[tuple[Filed, Filed]]:
    files = [Filed(labelled, path, traces) for labelled in corpus.sessions for path, traces in labelled.whitened_files]
    pairs = copied_pairs([filed.traces for filed in files], corpus.modality.sketcher)
    return [(files[i], files[j]) for i, j in pairs]


def find_suspects(corpus: Corpus) -> list[dict[str, Any]] | None:
    """Sessions that `identify` would give to someone else. None with too few people for a threshold."""
    people, sessions = corpus.by_subject(), corpus.sessions
    if len(people) < FEWEST_TO_CALIBRATE:
        return None
    samples = Samples(corpus, DEFAULT)
    matcher = samples.matcher
    features = {labelled: samples.of(labelled).features(matcher) for labelled in sessions}
    first = {name: features[own[0]] for name, own in people.items()}
    scorer = TrainingSet.of(matcher, {name: [session] for name, session in first.items()}).fit_and_calibrate(first)
    every = matcher.templates({f"\0{place}": [features[labelled]] for place, labelled in enumerate(sessions)})
    scores = scorer.scores(list(features.values()), every)[1]
    np.fill_diagonal(scores, -np.inf)
    verify, identify = (scorer.threshold(OperatingPoint(_FMR), searched=n)[0] for n in (1, len(people)))
    subjects, suspects = np.array([labelled.subject for labelled in sessions]), []
    for labelled, row in zip(sessions, scores):
        own, others = row[subjects == labelled.subject].max(), np.where(subjects == labelled.subject, -np.inf, row)
        # Failing to match one's own other session is evidence too, so then less is asked of the likeness.
        if others.max() >= max(own, verify if -np.inf < own < verify else identify):
            like = sessions[int(others.argmax())]
            suspects.append(
                {"subject": labelled.subject, "session": labelled.name, "looks_like": like.subject}
                | {"looks_like_session": like.name, "score": float(others.max())}
                | {"own_score": float(own) if own > -np.inf else None}
            )
    return suspects
