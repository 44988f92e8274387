"""Scores a probe against enrolled people: what verify, identify, compare and enrolment share."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from biometric.decision import scorers
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Candidate
from biometric.decision.sample import Sample
from biometric.matching import shortlist
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint, Scorer


def compare(enrolled: Enrolled, probe: Sample, point: OperatingPoint, skip: Collection[str] = ()) -> list[Candidate]:
    """Everyone's score, best first, with no gate and no screening."""
    scorer = scorers.for_probe(enrolled, probe)
    threshold = scorer.threshold(point)[0] if scorer.calibration or point.threshold is not None else None
    return search(enrolled, probe, scorer, threshold, skip)


def search(
    enrolled: Enrolled,
    probe: Sample,
    scorer: Scorer,
    threshold: float | None,
    skip: Collection[str] = (),
    most: int | None = None,
) -> list[Candidate]:
    """Everyone enrolled but `skip`, best first. Asking for only the `most` best allows a shortlist."""
    rows, features, skip = template_rows(enrolled, scorer), probe.features(scorer.matcher), set(skip)
    if most and enrolled.people >= shortlist.WORTH_IT_FROM and scorer.embedding:
        length = shortlist.LENGTH
        if threshold is None:
            length = max(shortlist.RANKING_LENGTH, int(shortlist.RANKING_SHARE * enrolled.people))
        found = enrolled.likeliest(rows, scorer.embedding, features, length + len(skip))
    else:
        found = enrolled.templates(rows)
    if skip:
        found = found.take([row for row, name in enumerate(found.names) if name not in skip])
    return rank(scorer, features, found, threshold, most) if found.names else []


def claimed_templates(enrolled: Enrolled, scorer: Scorer, claims: Sequence[str]) -> Templates:
    """From the people's own sessions, so that damage to any of those denies."""
    return Templates(claims, np.array([enrolled.template(name)[template_rows(enrolled, scorer)] for name in claims]))


def template_rows(enrolled: Enrolled, scorer: Scorer) -> list[int]:
    """Those of a stored template that this scorer compares a probe with."""
    if scorer.matcher.protocol == enrolled.modality.protocol:
        # A user's own matcher need not have a row for each stimulus.
        return list(range(scorer.cohort.values.shape[1]))
    return enrolled.modality.template_rows(scorer.matcher.protocol)


def own_score(enrolled: Enrolled, scorer: Scorer, name: str, probe: Sample) -> float:
    return score_against(scorer, name, enrolled.samples(name), probe)


def score_against(scorer: Scorer, name: str, sessions: Sequence[Sample], probe: Sample) -> float:
    """By any scorer that needs no training on the person, with a template made for the purpose."""
    own = scorer.matcher.templates({name: [session.features(scorer.matcher) for session in sessions]})
    return float(scorer.scores([probe.features(scorer.matcher)], own).final.item())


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
