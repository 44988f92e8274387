"""Decides claims of identity from one probe: the gate and the screening, and then the score against the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biometric.decision import scorers, scoring, screening
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Candidate, Verification
from biometric.decision.sample import Sample
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint, Scorer
from biometric.quality.gate import Quality
from biometric.values.session import Array

_NEIGHBOURS = 2
_UNUSUAL_ALIKE = "This session is unusual for the gallery, in the same way as the person's enrolled one."


@dataclass(frozen=True)
class Verdict:
    """A result, with what a gallery's lockout and copy check need to know about it."""

    result: Verification
    quality: Quality
    is_scored: bool = False
    nearest: tuple[str, ...] = ()
    """The other people of the cohort whom the probe is most like."""


@dataclass(frozen=True, eq=False)
class Scored:
    """A probe against one claimed person."""

    candidate: Candidate
    template: Array
    nearest: tuple[str, ...]


def verify(enrolled: Enrolled, probe: Sample, claims: Sequence[str], point: OperatingPoint) -> list[Verdict]:
    """A verdict for each claimed name. They are scored together."""
    return decide(enrolled, probe, claims, point, screening.of_probe(enrolled, probe))


def decide(
    enrolled: Enrolled, probe: Sample, claims: Sequence[str], point: OperatingPoint, quality: Quality
) -> list[Verdict]:
    """A refused probe gets the same `retry` for every name, unless it matches a person who is that unusual."""
    if not quality and not _may_be_unusual_person(enrolled, probe, point, quality):
        return [Verdict(retry(name, enrolled.settings.matcher_name, quality), quality) for name in claims]
    scorer = scorers.for_probe(enrolled, probe)
    threshold, warnings = scorer.threshold(point)
    scored = score_claims(enrolled, scorer, probe, claims, threshold)
    return [conclude(enrolled, scorer, probe, quality, own, threshold, warnings) for own in scored]


def score_claims(
    enrolled: Enrolled, scorer: Scorer, probe: Sample, claims: Sequence[str], threshold: float
) -> list[Scored]:
    claimed = scoring.claimed_templates(enrolled, scorer, claims)
    others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name not in claims])
    both = Templates([*claims, *others.names], np.concatenate([claimed.values, others.values]))
    ranked = {found.subject: found for found in scoring.rank(scorer, probe.features(scorer.matcher), both, threshold)}
    best = list(ranked)[: _NEIGHBOURS + 1]
    return [
        Scored(ranked[name], template, tuple(other for other in best if other != name)[:_NEIGHBOURS])
        for name, template in zip(claims, claimed.values)
    ]


def conclude(
    enrolled: Enrolled,
    scorer: Scorer,
    probe: Sample,
    quality: Quality,
    scored: Scored,
    threshold: float,
    warnings: Sequence[str],
) -> Verdict:
    """The last word on a claim that has been scored."""
    name, score, matcher = scored.candidate.subject, scored.candidate.score, enrolled.settings.matcher_name
    is_accepted = score >= threshold and (quality.passed or _is_that_unusual(enrolled, probe, name))
    if not quality and not is_accepted:
        return Verdict(retry(name, matcher, quality), quality, True, scored.nearest)
    corrections = quality.corrections if quality else ()
    if is_accepted:
        between = scorer.matcher.between_visits(scorer.model, scored.template, probe.features(scorer.matcher))
        reported = {correction.code for correction in corrections}
        corrections += tuple(correction for correction in between if correction.code not in reported)
    result = Verification(
        name,
        "accept" if is_accepted else "reject",
        matcher,
        score,
        threshold,
        scorer.chance(score),
        reasons=() if is_accepted else (f"The score is {threshold - score:.2f} under the threshold.",),
        warnings=(*quality.warnings, *warnings) if quality else (*warnings, _UNUSUAL_ALIKE),
        codes=() if is_accepted else ("score",),
        corrections=corrections,
    )
    return Verdict(result, quality, True, scored.nearest)


def retry(name: str, matcher: str, quality: Quality) -> Verification:
    return Verification(name, "retry", matcher, reasons=quality.reasons, codes=quality.codes)


def _may_be_unusual_person(enrolled: Enrolled, probe: Sample, point: OperatingPoint, quality: Quality) -> bool:
    if not quality.may_be_personal or not enrolled.people:
        return False
    return point.threshold is not None or scorers.for_probe(enrolled, probe).calibration is not None


def _is_that_unusual(enrolled: Enrolled, probe: Sample, name: str) -> bool:
    """Only the default matcher discounts what two atypical sessions share, so another must not decide alone."""
    if not screening.is_unusual(enrolled, name):
        return False
    if enrolled.settings.matcher == (default := probe.modality.default_matcher):
        return True
    scorer = scorers.for_probe(enrolled, probe, default)
    if scorer.calibration is None:
        return False
    threshold = scorer.threshold(OperatingPoint(enrolled.settings.fmr))[0]
    return scoring.own_score(enrolled, scorer, name, probe) >= threshold
