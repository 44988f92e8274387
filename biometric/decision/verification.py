"""Decides claims of identity from one probe: the gate, the score against its bounds, and then the screening."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from biometric.decision import adaptation, bounds, scorers, scoring, screening
from biometric.decision.bounds import Bounds
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Candidate, Verification
from biometric.decision.sample import Sample
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint, Scorer
from biometric.quality.gate import Quality
from biometric.values.session import Array

_NEIGHBOURS = 2
_SHORTLIST = 16
"""The members of the cohort who are scored in full to find those neighbours."""
_INCONCLUSIVE = "This recording is too short or too noisy to decide on. Record for longer."
_FAR_FROM_ANCHOR = (
    "This matches what the template has learnt, but not what was enrolled. If it is the owner, enrol them."
)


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
    """A probe with a fault is accepted or told to retry, but never rejected."""
    if not may_be_scored(enrolled, probe, quality):
        return [Verdict(retry(name, enrolled.settings.matcher_name, quality), quality) for name in claims]
    key = scorers.key_for(enrolled, probe)
    scorer = enrolled.scorer(key)
    lower, threshold = bounds.of_probe(scorer, point)
    if not scorers.is_short(enrolled, key):
        lower = threshold
    scored, warnings = score_claims(enrolled, scorer, probe, claims, threshold), scorer.threshold(point)[1]
    return [conclude(enrolled, scorer, probe, quality, own, Bounds(lower, threshold), warnings) for own in scored]


def may_be_scored(enrolled: Enrolled, probe: Sample, quality: Quality) -> bool:
    """Only a calibrated gallery can accept a probe with a fault."""
    if quality.passed:
        return True
    if not quality.may_be_scored or not enrolled.people:
        return False
    return scorers.for_screening(enrolled, probe).calibration is not None


def score_claims(
    enrolled: Enrolled, scorer: Scorer, probe: Sample, claims: Sequence[str], threshold: float
) -> list[Scored]:
    claimed = scoring.claimed_templates(enrolled, scorer, claims)
    names = scorer.cohort.names
    rows: Sequence[int] = range(len(names))
    if len(names) > _SHORTLIST and scorer.embedding:
        rows = scorer.embedding.nearest_in_cohort(probe.features(scorer.matcher), _SHORTLIST)
    others = scorer.cohort.take([row for row in rows if names[row] not in claims])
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
    limits: Bounds,
    warnings: Sequence[str],
) -> Verdict:
    """The last word on a claim that has been scored."""
    name, score, matcher = scored.candidate.subject, scored.candidate.score, enrolled.settings.matcher_name
    decision: Literal["accept", "reject", "retry"]
    reasons: dict[str, str] = {}
    corrections = quality.corrections
    is_match = score >= limits.accept_from
    is_match = is_match and (quality.passed or is_match_despite_fault(enrolled, probe, quality, name))
    if is_match and adaptation.is_near_anchor(enrolled, probe, name):
        decision = "accept"
        between = scorer.matcher.between_visits(scorer.model, scored.template, probe.features(scorer.matcher))
        reported = {correction.code for correction in corrections}
        corrections += tuple(correction for correction in between if correction.code not in reported)
    elif not quality:
        return Verdict(retry(name, matcher, quality), quality, True, scored.nearest)
    elif is_match:
        decision, reasons["anchor"] = "reject", _FAR_FROM_ANCHOR
    elif score >= limits.reject_below:
        decision, reasons["inconclusive"] = "retry", _INCONCLUSIVE
    else:
        decision, reasons["score"] = "reject", f"The score is {limits.accept_from - score:.2f} under the threshold."
    result = Verification(
        name,
        decision,
        matcher,
        score,
        limits.accept_from,
        scorer.chance(score),
        reasons=tuple(reasons.values()),
        warnings=(*quality.reasons, *quality.warnings, *warnings),
        codes=tuple(reasons),
        corrections=corrections,
    )
    return Verdict(result, quality, True, scored.nearest)


def retry(name: str, matcher: str, quality: Quality) -> Verification:
    return Verification(name, "retry", matcher, reasons=quality.reasons, codes=quality.codes)


def is_match_despite_fault(enrolled: Enrolled, probe: Sample, quality: Quality, name: str) -> bool:
    """A fault raises a score only if the template shares it, so that must be clean, or the fault be a person's trait.

    The default matcher must agree at the gallery's own rate, since only it discounts what two sessions share.
    """
    if not quality.may_be_personal and not screening.is_clean(enrolled, name):
        return False
    scorer = scorers.for_probe(enrolled, probe, probe.modality.default_matcher)
    threshold = scorer.threshold(OperatingPoint(enrolled.settings.fmr))[0]
    return scoring.own_score(enrolled, scorer, name, probe) >= threshold
