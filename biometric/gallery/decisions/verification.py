"""Authenticates a claim: the lockout, the gate and the screening, the replay check, then the score."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from biometric.features.replay import ReplaySignature
from biometric.gallery.decisions import lockout, probes, replay, screening
from biometric.gallery.decisions.scoring import own_score, rank, template_rows
from biometric.gallery.results import Candidate, Verification
from biometric.gallery.storage import accepted_probes, audit_log, template_blocks
from biometric.gallery.storage.records import Person, Tries
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.tries import save as save_tries
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint, Scorer
from biometric.quality.gate import Quality
from biometric.values.conformed import ConformedSession
from biometric.values.session import Array

V = TypeVar("V", bound=Verification)
_NEIGHBOURS = 2
"""The others whose recordings a probe is also checked against: those of the cohort that it is most like."""
_NOT_ENROLLED = "Nobody is enrolled under this name."


@dataclass(frozen=True, eq=False)
class Weighed:
    """A probe scored against the claimed person, or against a stand-in for an unknown name."""

    claimed: Person
    found: Candidate
    nearest: list[str]
    scorer: Scorer
    template: Array
    features: Any


def verify(
    repository: Repository, subject: str, probe: ConformedSession, point: OperatingPoint, conceal: bool = False
) -> Verification:
    """With `conceal`, a name that is not enrolled is gated, rejected and locked like one that is."""
    person = repository.find(subject) if conceal else repository.person(subject)
    before = tries = lockout.current(repository, subject, person)
    probe = probes.current(repository, probe)
    result = Verification(subject, "reject", repository.state.matcher)
    if lock := lockout.reason(tries.rejections, "rejections"):
        result = replace(result, decision="locked").because("locked", lock)
    elif quality := screening.assess(repository, probe):
        result = replace(result, corrections=quality.corrections, warnings=quality.warnings)
        result = _decide(repository, result, person, probe, point)
        tries = Tries() if result else replace(tries, rejections=lockout.one_more(tries.rejections))
    else:
        result, tries = despite_fault(repository, result, person, probe, point, quality, tries)
    if person and result:
        accepted_probes.add(repository, person, repository.modality.replay_signature(probe))
    if result or tries != before:
        save_tries(repository, subject, person, tries)
    log(repository, person, result)
    return replace(result, warnings=probe.notes + result.warnings)


def log(repository: Repository, person: Person | None, result: Verification) -> None:
    figures = {"score": result.score, "threshold": result.threshold, "cause": next(iter(result.codes), None)}
    audit_log.append(repository, "verify", person.slot if person else None, outcome=result.decision, **figures)


def despite_fault(
    repository: Repository,
    result: V,
    person: Person | None,
    probe: ConformedSession,
    point: OperatingPoint,
    quality: Quality,
    tries: Tries,
) -> tuple[V, Tries]:
    """A refused probe gets the same `retry` for every name, unless it matches a person who is that unusual."""
    retry = replace(result, decision="retry", reasons=quality.reasons, codes=quality.codes)
    if not quality.may_be_personal:
        return retry, tries
    if lock := lockout.reason(tries.atypical, "atypical sessions"):
        # A fault with a name of its own can be mended at once, so its `retry` goes on, though nothing is scored.
        locked = replace(retry, decision="locked").because("locked", lock)
        return (locked if "atypical" in quality.codes else retry), tries
    if not repository.state.people or (
        repository.scorers.for_probe(probe).calibration is None and point.threshold is None
    ):
        return retry, tries
    decided = _decide(repository, result, person, probe, point)
    if decided and person and screening.is_unusual(repository, person) and _default_agrees(repository, person, probe):
        note = "This session is unusual for the gallery, in the same way as the person's enrolled one."
        return replace(decided, warnings=(*decided.warnings, note)), Tries()
    return retry, replace(tries, atypical=lockout.one_more(tries.atypical))


def _default_agrees(repository: Repository, person: Person, probe: ConformedSession) -> bool:
    """Only the default matcher discounts an oddness that two sessions share, so another must not decide alone."""
    default = repository.modality.default_matcher
    if repository.state.matcher == default:
        return True
    scorer = repository.scorers.for_probe(probe, default)
    point = OperatingPoint(repository.state.fmr)
    return bool(scorer.calibration) and own_score(repository, scorer, person, probe) >= scorer.threshold(point)[0]


def _decide(
    repository: Repository, result: V, person: Person | None, probe: ConformedSession, point: OperatingPoint
) -> V:
    threshold, warnings = repository.scorers.for_probe(probe).threshold(point)
    result = replace(result, threshold=threshold, warnings=(*result.warnings, *warnings))
    return judge(repository, result, person, probe, weigh(repository, person, probe, threshold))


def weigh(repository: Repository, person: Person | None, probe: ConformedSession, threshold: float) -> Weighed | None:
    """An unknown name costs the same work. None if there is nobody to stand in for it."""
    scorer = repository.scorers.for_probe(probe)
    claimed = person or next(filter(None, map(repository.find, repository.state.cohort)), None)
    if claimed is None:
        return None
    # From the person's own records, so that damage to any of them denies.
    own = template_blocks.build_template(repository, claimed)[None, template_rows(repository, scorer)]
    others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name != claimed.subject])
    both = Templates([claimed.subject, *others.names], np.concatenate([own, others.values]))
    features = scorer.matcher.extract(probe)
    ranked = rank(scorer, features, both, threshold)
    [found] = [candidate for candidate in ranked if candidate.subject == claimed.subject]
    nearest = [candidate.subject for candidate in ranked if candidate is not found][:_NEIGHBOURS]
    return Weighed(claimed, found, nearest, scorer, both.values[0], features)


def judge(
    repository: Repository, result: V, person: Person | None, probe: ConformedSession, weighed: Weighed | None
) -> V:
    """`result` is a rejection with its threshold. It becomes an accept, or gets its reason."""
    if weighed is None:
        return result.because("not enrolled", _NOT_ENROLLED)
    scorer, found = weighed.scorer, weighed.found
    copied = _original(repository, weighed.claimed, weighed.nearest, probe, repository.modality.replay_signature(probe))
    if person is None:
        return result.because("not enrolled", _NOT_ENROLLED)
    if person.subject in repository.state.suspended:
        return result.because("suspended", f"{person.subject} is suspended, until `biometric restore`.")
    result = replace(result, score=found.score, stranger_chance=scorer.chance(found.score))
    if copied:
        return result.because("copy", replay.reason(copied))
    if not found:
        assert result.threshold is not None
        return result.because("score", f"The score is {result.threshold - found.score:.2f} under the threshold.")
    reported = {correction.code for correction in result.corrections}
    between = scorer.matcher.between_visits(scorer.model, weighed.template, weighed.features)
    more = [own for own in between if own.code not in reported]
    return replace(result, decision="accept", corrections=(*result.corrections, *more))


def _original(
    repository: Repository, claimed: Person, nearest: list[str], probe: ConformedSession, signature: ReplaySignature
) -> str | None:
    return (
        replay.original(repository, claimed, signature)
        or replay.original_at_other_rate(repository, claimed, probe)
        or replay.original_among(repository, nearest, signature)
    )
