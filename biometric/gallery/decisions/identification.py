"""A search of a gallery: the decision, the copy check, and then the log."""

from contextlib import suppress
from dataclasses import replace

from biometric.decision import identification, scoring
from biometric.decision.results import Candidate, Identification
from biometric.gallery.decisions import probes, replay
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import OperatingPoint
from biometric.support.errors import DamagedError
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session


def identify(
    repository: Repository, conformed: ConformedSession, point: OperatingPoint, closed_set: bool
) -> Identification:
    """A copy is pointed out, but is still identified: a search authenticates nobody."""
    probe = probes.current(repository, conformed)
    skip = set(repository.state.suspended)
    # Only a person's own record shows that their consent has ended, so only the candidates' are read.
    while True:
        answer = identification.identify(repository.enrolled, probe, point, closed_set, skip)
        if not (barred := {found.subject for found in answer.candidates if _is_barred(repository, found.subject)}):
            break
        skip |= barred
    if answer.candidates:
        signature = probe.modality.replay_signature(probe.conformed)
        if copied := replay.original_among(repository, [answer.candidates[0].subject], signature):
            answer = answer.because("copy", replay.reason(copied))
    slot = None
    with suppress(DamagedError):
        if answer.subject and (person := repository.find(answer.subject)):
            slot = person.slot
    audit_log.append(
        repository, "identify", slot, outcome=answer.decision, score=answer.score, threshold=answer.threshold
    )
    return replace(answer, warnings=probe.conformed.notes + answer.warnings)


def compare(repository: Repository, session: Session, point: OperatingPoint) -> list[Candidate]:
    enrolled, suspended = repository.enrolled, repository.state.suspended
    identification.count_searched(enrolled, suspended)
    candidates = scoring.compare(enrolled, probes.sample(repository, session), point, suspended)
    barred = {*suspended, *(person.subject for person in repository.people() if repository.bar(person))}
    identification.count_searched(enrolled, barred)
    return [found for found in candidates if found.subject not in barred]


def _is_barred(repository: Repository, subject: str) -> bool:
    with suppress(DamagedError):
        return bool((person := repository.find(subject)) and repository.bar(person))
    return False
