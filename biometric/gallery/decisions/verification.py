"""A claim at a gallery: the lockout, the decision, the guards, and then the records."""

from dataclasses import replace
from typing import Any

from biometric.decision import screening, verification
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.decision.verification import Verdict
from biometric.features.replay import ReplaySignature
from biometric.gallery.decisions import claimants, learning, lockout, probes, receipts, replay
from biometric.gallery.decisions.claimants import Claimant, Terms
from biometric.gallery.storage import accepted_probes, audit_log
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.failed_claims import save as save_failed_claims
from biometric.gallery.storage.records import FailedClaims, Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import OperatingPoint
from biometric.values.conformed import ConformedSession


def verify(
    repository: Repository, subject: str, conformed: ConformedSession, point: OperatingPoint, terms: Terms
) -> Verification:
    claimant, matcher = claimants.find(repository, subject, terms), repository.state.matcher
    person = claimant.person
    failed, probe = lockout.current(repository, subject, person), probes.current(repository, conformed)
    result = claimants.answer_at_once(repository, claimant, terms)
    if result is None:
        result = lockout.by_rejections(subject, matcher, failed)
    if result is None:
        quality = screening.of_probe(repository.enrolled, probe)
        result = lockout.by_atypical(subject, matcher, failed, quality)
    if result is None:
        stored = ClaimedPerson.find(repository, claimant.scored_as)
        enrolled = repository.enrolled.for_claim(stored)
        [verdict] = verification.decide(enrolled, probe, [claimant.scored_as], point, quality)
        result = guarded(claimant, verdict, copied(repository, verdict, probe, stored))
        if person and result:
            store_accept(repository, person, probe.replay_signature, terms)
        elif verdict.is_scored:
            save_failed_claims(repository, subject, person, lockout.one_more(failed, result, quality))
    log(repository, claimant.slot, result)
    if result and stored:
        learning.learn(repository, stored, probe, result, conformed.session.date)
    return replace(result, warnings=probe.conformed.notes + result.warnings)


def copied(repository: Repository, verdict: Verdict, probe: Sample, claimed: ClaimedPerson | None) -> str | None:
    """What a probe that was scored is a copy of: of the claimed person's recordings, or of the nearest others'."""
    if not verdict.is_scored or claimed is None:
        return None
    own = replay.original_at_any_rate(
        repository, claimed.person, [own.conformed for own in claimed.without("learnt")], probe
    )
    return own or replay.original_among(repository, verdict.nearest, probe.replay_signature)


def guarded(claimant: Claimant, verdict: Verdict, original: str | None) -> Verification:
    """The decision's result, unless the claimant is barred, or the probe is a copy of `original`."""
    result, quality = verdict.result, verdict.quality
    if not claimant.bar and not original:
        return result
    if result.decision in ("continue", "retry") and not original:
        # An answer that decides nothing must not show that the name is barred.
        return replace(result, subject=claimant.subject, score=None, stranger_chance=None)
    if not quality:
        return verification.retry(claimant.subject, result.matcher, quality)
    if claimant.bar:
        return replace(claimant.rejection(result.matcher), threshold=result.threshold, warnings=result.warnings)
    reasons = (replay.reason(str(original)),)
    return replace(result, decision="reject", reasons=reasons, codes=("copy",), corrections=quality.corrections)


def store_accept(repository: Repository, person: Person, signature: ReplaySignature, terms: Terms) -> None:
    accepted_probes.add(repository, person, signature)
    if terms.nonce:
        receipts.issue(repository, person, terms.nonce, terms.challenge)
    save_failed_claims(repository, person.subject, person, FailedClaims())


def log(repository: Repository, slot: int | None, result: Verification, **details: Any) -> None:
    figures = {"score": result.score, "threshold": result.threshold, "cause": next(iter(result.codes), None)}
    audit_log.append(
        repository, "verify", slot, outcome=result.decision, **figures, challenge=result.challenge, **details
    )
