"""Authenticates a claim: the lockout, the gate, the replay check, then the score."""

from dataclasses import replace

import numpy as np

from biometric.conformed import ConformedSession
from biometric.features.replay import ReplaySignature
from biometric.gallery.decisions import lockout, probes, replay
from biometric.gallery.decisions.scoring import rank
from biometric.gallery.results import Verification
from biometric.gallery.storage import audit_log, template_blocks
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint
from biometric.session import Session

_NEIGHBOURS = 2
"""The others whose recordings a probe is also checked against: those of the cohort that it is most like."""
_NOT_ENROLLED = "Nobody is enrolled under this name."


def verify(
    repository: Repository, subject: str, session: Session, point: OperatingPoint, conceal: bool = False
) -> Verification:
    """With `conceal`, a name that is not enrolled is gated, rejected and locked like one that is."""
    person = repository.find(subject) if conceal else repository.person(subject)
    attempts = person.attempts if person else repository.rejections_of_unknown(subject)
    probe = probes.conform(repository, session)
    result = Verification(subject, "reject", repository.state.matcher)
    cause = None
    if lock := lockout.reason(attempts):
        result = replace(result, decision="locked", reasons=(lock,))
    elif not (quality := probes.assess(repository, probe)):
        result = replace(result, decision="retry", reasons=quality.reasons)
    else:
        signature = repository.modality.replay_signature(probe)
        result, cause = _decide(repository, result, person, probe, signature, point)
        attempts = lockout.after(attempts, accepted=bool(result))
        if person is None:
            repository.save_rejections_of_unknown(subject, attempts)
        else:
            if result:
                repository.add_replay_signature(person, signature)
            repository.save(replace(person, attempts=attempts))
    figures = {"score": result.score, "threshold": result.threshold, "cause": cause}
    audit_log.append(repository, "verify", person.slot if person else None, outcome=result.decision, **figures)
    return replace(result, warnings=probe.notes + result.warnings)


def _decide(
    repository: Repository,
    result: Verification,
    person: Person | None,
    probe: ConformedSession,
    signature: ReplaySignature,
    point: OperatingPoint,
) -> tuple[Verification, str | None]:
    """Also gives the cause of a rejection in a word, for the log."""
    scorer = repository.scorers.for_probe(probe)
    threshold, warnings = scorer.threshold(point)
    result = replace(result, threshold=threshold, warnings=tuple(warnings))
    # An unknown name costs the same work.
    claimed = person or next(filter(None, map(repository.find, repository.state.cohort)), None)
    if claimed is None:
        return replace(result, reasons=(_NOT_ENROLLED,)), "not enrolled"
    # From the person's own records, so that damage to any of them denies.
    own = template_blocks.build_template(repository, claimed)[None, repository.modality.template_rows(probe.protocol)]
    others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name != claimed.subject])
    both = Templates([claimed.subject, *others.names], np.concatenate([own, others.values]))
    ranked = rank(scorer, scorer.matcher.extract(probe), both, threshold)
    [found] = [candidate for candidate in ranked if candidate.subject == claimed.subject]
    nearest = [candidate.subject for candidate in ranked if candidate is not found][:_NEIGHBOURS]
    copied = (
        replay.original(repository, claimed, signature)
        or replay.original_at_other_rate(repository, claimed, probe)
        or replay.original_among(repository, nearest, signature)
    )
    if person is None:
        return replace(result, reasons=(_NOT_ENROLLED,)), "not enrolled"
    if person.subject in repository.state.suspended:
        return replace(result, reasons=(f"{person.subject} is suspended, until `biometric restore`.",)), "suspended"
    result = replace(result, score=found.score, stranger_chance=scorer.chance(found.score))
    if copied:
        return replace(result, reasons=(replay.reason(copied),)), "copy"
    if not found:
        return replace(result, reasons=(f"The score is {threshold - found.score:.2f} under the threshold.",)), "score"
    return replace(result, decision="accept"), None
