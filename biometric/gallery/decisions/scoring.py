"""Scores a probe against a gallery: what verify, identify, compare and enrolment share."""

from collections.abc import Collection
from typing import Any

import numpy as np

from biometric.gallery.results import Candidate
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.matching import shortlist
from biometric.matching.interface import Templates
from biometric.matching.scorer import Scorer
from biometric.modalities import modality_of
from biometric.values.conformed import ConformedSession


def search(
    repository: Repository,
    probe: ConformedSession,
    scorer: Scorer,
    threshold: float | None,
    skip: Collection[str] = (),
    most: int | None = None,
) -> list[Candidate]:
    """Everyone enrolled but `skip`, best first. Asking for only the `most` best allows a shortlist."""
    people, rows = repository.state.people, template_rows(repository, scorer)
    features, skip = scorer.matcher.extract(probe), set(skip)
    if most and people >= shortlist.WORTH_IT_FROM and scorer.embedding:
        length = shortlist.LENGTH
        if threshold is None:
            length = max(shortlist.RANKING_LENGTH, int(shortlist.RANKING_SHARE * people))
        found = repository.index.likeliest(rows, scorer.embedding, features, length + len(skip))
    else:
        found = repository.index.everyone(rows)
    if skip:
        found = found.take([row for row, name in enumerate(found.names) if name not in skip])
    return rank(scorer, features, found, threshold, most) if found.names else []


def template_rows(repository: Repository, scorer: Scorer) -> list[int]:
    """Those of a stored template that this scorer compares a probe with."""
    return repository.modality.template_rows(scorer.matcher.protocol)


def own_score(repository: Repository, scorer: Scorer, person: Person, probe: ConformedSession) -> float:
    """By any scorer that needs no training on the person, with a template made for the purpose."""
    narrow = modality_of(scorer.matcher.protocol).narrow
    sessions = [scorer.matcher.extract(narrow(session)) for session in repository.template_sessions(person)]
    own = scorer.matcher.templates({person.subject: sessions})
    return float(scorer.scores([scorer.matcher.extract(probe)], own).final.item())


def rank(
    scorer: Scorer, features: Any, templates: Templates, threshold: float | None, most: int | None = None
) -> list[Candidate]:
    if scorer.matcher.closed_set:
        # Someone whose record is damaged is in no model.
        templates = templates.take([row for row, name in enumerate(templates.names) if scorer.knows(name)])
    [raw], [scores] = scorer.scores([features], templates)
    candidates = []
    for place in np.argsort(-scores, kind="stable")[:most]:
        accepted = None if threshold is None else bool(scores[place] >= threshold)
        candidates.append(Candidate(templates.names[place], float(scores[place]), accepted, float(raw[place])))
    return candidates
