"""A claim at a gallery: the lockout, the decision, the guards, and then the records."""

from dataclasses import replace

from biometric.decision import screening, verification
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.decision.verification import Verdict
from biometric.gallery.decisions import lockout, probes, replay
from biometric.gallery.decisions.terms import Terms, missing_challenge
from biometric.gallery.storage import accepted_probes, audit_log
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.failed_claims import save as save_failed_claims
from biometric.gallery.storage.records import FailedClaims, Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import OperatingPoint
from biometric.support.hints import command
from biometric.values.conformed import ConformedSession


def verify(
    repository: Repository, subject: str, conformed: ConformedSession, point: OperatingPoint, terms: Terms
) -> Verification:
    person = claimant(repository, subject, terms)
    failed, probe = lockout.current(repository, subject, person), probes.current(repository, conformed)
    result = missing_challenge(repository, subject, terms)
    if result is None:
        result = lockout.by_rejections(subject, repository.state.matcher, failed)
    if result is None:
        quality = screening.of_probe(repository.enrolled, probe)
        result = lockout.by_atypical(subject, repository.state.matcher, failed, quality)
    if result is None:
        claimed = claimed_name(repository, subject, person)
        stored = ClaimedPerson.find(repository, claimed)
        [verdict] = verification.decide(repository.enrolled.for_claim(stored), probe, [claimed], point, quality)
        result = guarded(repository, subject, person, verdict, copied(repository, verdict, probe, stored))
        if person and result:
            accepted_probes.add(repository, person, probe.replay_signature)
        if verdict.is_scored:
            save_failed_claims(
                repository, subject, person, FailedClaims() if result else lockout.one_more(failed, result, quality)
            )
    log(repository, person, result)
    return replace(result, warnings=probe.conformed.notes + result.warnings)


def claimant(repository: Repository, subject: str, terms: Terms) -> Person | None:
    """None for a name that is not enrolled, if that is to be concealed. Otherwise such a name is an error."""
    return repository.find(subject) if terms.conceal else repository.person(subject)


def claimed_name(repository: Repository, subject: str, person: Person | None) -> str:
    """Someone of the cohort stands in for a name that is not enrolled, so that it costs the same work."""
    state = repository.state
    return subject if person else next(iter(state.cohort + state.background), subject)


def copied(repository: Repository, verdict: Verdict, probe: Sample, claimed: ClaimedPerson | None) -> str | None:
    """What a probe that was scored is a copy of: of the claimed person's recordings, or of the nearest others'."""
    if not verdict.is_scored or claimed is None:
        return None
    own = replay.original_at_any_rate(repository, claimed.person, claimed.sessions, probe)
    return own or replay.original_among(repository, verdict.nearest, probe.replay_signature)


def guarded(
    repository: Repository, subject: str, person: Person | None, verdict: Verdict, original: str | None
) -> Verification:
    """The decision's result, unless the name is not enrolled or is suspended, or the probe is a copy of `original`."""
    result, quality = verdict.result, verdict.quality
    is_active = person is not None and subject not in repository.state.suspended
    if is_active and not original:
        return result
    if result.decision in ("continue", "retry") and not original:
        # An answer that decides nothing must not show that the name is unknown or suspended.
        return replace(result, subject=subject, score=None, stranger_chance=None)
    if not quality:
        return verification.retry(subject, result.matcher, quality)
    if is_active and original:
        code, reason = "copy", replay.reason(original)
    elif person:
        code, reason = "suspended", f"{subject} is suspended, until {command('restore')}."
    else:
        code, reason = "not enrolled", "Nobody is enrolled under this name."
    score, chance = (result.score, result.stranger_chance) if is_active else (None, None)
    return Verification(
        subject,
        "reject",
        result.matcher,
        score,
        result.threshold,
        chance,
        reasons=(reason,),
        warnings=result.warnings,
        codes=(code,),
        corrections=quality.corrections,
    )


def log(repository: Repository, person: Person | None, result: Verification) -> None:
    figures = {"score": result.score, "threshold": result.threshold, "cause": next(iter(result.codes), None)}
    slot = person.slot if person else None
    audit_log.append(repository, "verify", slot, outcome=result.decision, **figures, challenge=result.challenge)
