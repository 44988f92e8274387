"""What can happen to a person after enrolment: erasure, suspension and unlocking."""

from contextlib import suppress
from typing import Any

from biometric.errors import BiometricError, DamagedError
from biometric.gallery.decisions import lockout
from biometric.gallery.storage import audit_log, cohort, template_blocks
from biometric.gallery.storage.records import Person, Rejections
from biometric.gallery.storage.repository import Repository


def describe(repository: Repository, person: Person) -> dict[str, Any]:
    return {
        "subject": person.subject,
        "sessions": person.sessions,
        "suspended": person.subject in repository.state.suspended,
        "locked": bool(lockout.wait_s(person.attempts)),
        "rejections": person.attempts.rejections,
    }


def delete(repository: Repository, subject: str) -> None:
    """Also erases someone whose records are damaged, or who is only in the background cohort."""
    state, slot = repository.state, None
    with suppress(DamagedError):
        slot = person.slot if (person := repository.find(subject)) else None
    if slot is None:
        slot = template_blocks.slot_of(repository, subject)
    kinds = repository.kinds(subject)
    if slot is None and subject not in state.background and kinds <= {"attempts"}:
        repository.person(subject)  # Raises the error for an unknown name.
    repository.erase(subject)
    if slot is not None:
        template_blocks.clear(repository, slot)
    if slot is not None or kinds & {"person", "session"}:
        state.people -= 1
    state.suspended = [name for name in state.suspended if name != subject]
    cohort.dismiss(repository, subject)
    audit_log.append(repository, "delete", slot)


def remove_session(repository: Repository, subject: str, number: int) -> None:
    person = repository.person(subject)
    numbers = [session["number"] for session in person.sessions]
    if number not in numbers:
        raise BiometricError(f"{subject} has no session {number}.", f"choose from {', '.join(map(str, numbers))}.")
    if len(numbers) == 1:
        raise BiometricError(f"That is {subject}'s only session.", "enrol another first, or delete the person.")
    del person.sessions[numbers.index(number)]
    person.origins = {origin: own for origin, own in person.origins.items() if own != number}
    repository.remove_session(subject, number)
    repository.save(person)
    template_blocks.update(repository, person)
    cohort.admit(repository, subject)
    audit_log.append(repository, "delete session", person.slot, session=number)


def suspend(repository: Repository, subject: str, suspended: bool) -> None:
    state, person = repository.state, repository.person(subject)
    state.suspended = [name for name in state.suspended if name != subject]
    if suspended:
        state.suspended.append(subject)
    audit_log.append(repository, "suspend" if suspended else "restore", person.slot)


def unlock(repository: Repository, subject: str) -> None:
    person = repository.person(subject)
    person.attempts = Rejections()
    repository.save(person)
    audit_log.append(repository, "unlock", person.slot)
