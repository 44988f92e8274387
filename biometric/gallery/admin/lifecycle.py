"""What can happen to a person after enrolment: erasure, suspension, unlocking and confirming a session."""

from contextlib import suppress
from typing import Any

from biometric.gallery.decisions import lockout
from biometric.gallery.storage import audit_log, cohort, protocol_lifetime, template_blocks
from biometric.gallery.storage.records import FailedClaims, Person
from biometric.gallery.storage.repository import Repository
from biometric.support.errors import BiometricError, DamagedError


def describe(repository: Repository, person: Person) -> dict[str, Any]:
    return {
        "subject": person.subject,
        "sessions": person.sessions,
        "suspended": person.subject in repository.state.suspended,
        "locked": bool(lockout.wait_s(person.failed_claims.rejections)),
        "rejections": person.failed_claims.rejections.count,
        "atypical_tries": person.failed_claims.atypical.count,
        "held": [session["number"] for session in person.sessions if session["held"]],
    }


def delete(repository: Repository, subject: str) -> None:
    """Also erases someone whose records are damaged, or who is only in the background cohort."""
    state, slot = repository.state, None
    with suppress(DamagedError):
        slot = person.slot if (person := repository.find(subject)) else None
    if slot is None:
        slot = template_blocks.slot_of(repository, subject)
    kinds = repository.kinds(subject)
    if slot is None and subject not in state.background and not kinds:
        repository.person(subject)  # Raises the error for an unknown name.
    repository.erase(subject)
    if slot is not None:
        template_blocks.clear(repository, slot)
    if slot is not None or kinds & {"person", "session"}:
        state.people -= 1
    state.suspended = [name for name in state.suspended if name != subject]
    cohort.forget(repository, subject)
    cohort.dismiss(repository, subject)
    protocol_lifetime.forget_if_empty(repository)
    audit_log.append(repository, "delete", slot)


def remove_session(repository: Repository, subject: str, number: int) -> None:
    person = repository.person(subject)
    person.sessions.remove(_entry(person, number))
    if all(session["held"] for session in person.sessions):
        way_out = "confirm a held one first" if person.sessions else "enrol another first"
        raise BiometricError(f"That is {subject}'s only session in the template.", f"{way_out}, or delete the person.")
    person.origins = {origin: own for origin, own in person.origins.items() if own != number}
    repository.remove_session(subject, number)
    cohort.forget(repository, subject)
    repository.save(person)
    template_blocks.update(repository, person)
    cohort.admit(repository, subject)
    audit_log.append(repository, "delete session", person.slot, session=number)


def confirm(repository: Repository, subject: str, number: int) -> None:
    """Brings a held session into the template. One that is there already stays."""
    person = repository.person(subject)
    _entry(person, number)["held"] = False
    repository.save(person)
    template_blocks.update(repository, person)
    cohort.admit(repository, subject)
    audit_log.append(repository, "confirm session", person.slot, session=number)


def _entry(person: Person, number: int) -> dict[str, Any]:
    entries = {session["number"]: session for session in person.sessions}
    if number not in entries:
        hint = f"choose from {', '.join(map(str, entries))}."
        raise BiometricError(f"{person.subject} has no session {number}.", hint)
    return entries[number]


def suspend(repository: Repository, subject: str, suspended: bool) -> None:
    state, person = repository.state, repository.person(subject)
    state.suspended = [name for name in state.suspended if name != subject]
    if suspended:
        state.suspended.append(subject)
    audit_log.append(repository, "suspend" if suspended else "restore", person.slot)


def unlock(repository: Repository, subject: str) -> None:
    person = repository.person(subject)
    person.failed_claims = FailedClaims()
    repository.save(person)
    audit_log.append(repository, "unlock", person.slot)
