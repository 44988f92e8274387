"""What can happen to a person after enrolment: erasure, suspension, unlocking and confirming a session."""

import hashlib
import json
import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from biometric.gallery.decisions import lockout
from biometric.gallery.storage import (
    accepted_probes,
    atypical_session,
    audit_log,
    cohort,
    failed_claims,
    protocol_lifetime,
    template_blocks,
)
from biometric.gallery.storage.records import FailedClaims, Person
from biometric.gallery.storage.repository import Repository
from biometric.support import days
from biometric.support.errors import BiometricError, DamagedError, StaleError


def describe(repository: Repository, person: Person) -> dict[str, Any]:
    failed = person.failed_claims
    wait_s = max(lockout.wait_s(failed.rejections), lockout.wait_s(failed.atypical))
    shown = {
        "subject": person.subject,
        "sessions": person.sessions,
        "suspended": person.subject in repository.state.suspended,
        "locked": bool(wait_s),
        "held": [session["number"] for session in person.sessions if session["held"]],
        "learnt": person.learnt,
        "consent": person.consent.describe() if person.consent else None,
    }
    return shown | {
        "locked_until": days.timestamp(round(days.now() + wait_s)) if 0 < wait_s < math.inf else None,
        "rejections": failed.rejections.count,
        "atypical_tries": failed.atypical.count,
        # The slot tells apart two people who were enrolled under one name.
        "version": hashlib.sha256(json.dumps([person.slot, shown]).encode()).hexdigest()[:16],
    }


def check_version(repository: Repository, subject: str, version: str) -> None:
    """`version` is the one that `describe` gave, or "none" for a name that was not enrolled."""
    person = repository.find(subject)
    if version != (describe(repository, person)["version"] if person else "none"):
        change = "was enrolled" if version == "none" else "has changed" if person else "was erased"
        raise StaleError(f"{subject} {change} in the meantime, so nothing was done.", "look at them again first.")


def ended_consents(repository: Repository) -> dict[str, str]:
    """The last day of each, by name. Someone whose refused session is kept counts too."""
    every = atypical_session.consents(repository) | {person.subject: person.consent for person in repository.people()}
    return {name: consent.until for name, consent in sorted(every.items()) if consent and consent.has_ended}


def purge(repository: Repository, subjects: Collection[str] | None) -> list[str]:
    """Erases those whose consent has ended: of `subjects`, or of everyone."""
    chosen = [name for name in ended_consents(repository) if subjects is None or name in subjects]
    for name in chosen:
        delete(repository, name, cause="consent")
    return chosen


def delete(repository: Repository, subject: str, **logged: str) -> None:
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
    failed_claims.forget_unknown(repository, subject)
    if slot is not None:
        template_blocks.clear(repository, slot)
    if slot is not None or kinds & {"person", "session"}:
        state.people -= 1
    state.suspended = [name for name in state.suspended if name != subject]
    cohort.forget(repository, subject)
    cohort.dismiss(repository, subject)
    protocol_lifetime.forget_if_empty(repository)
    audit_log.append(repository, "delete", slot, **logged)


def remove_session(repository: Repository, subject: str, number: int) -> None:
    """An enrolled session takes the learnt ones with it, since they may have matched only that one."""
    person = repository.person(subject)
    entry = _entry(person, number)
    if not any(_is_anchor(own) for own in person.sessions if own is not entry):
        way_out = "confirm a held one first" if any(own["held"] for own in person.sessions) else "enrol another first"
        raise BiometricError(f"That is {subject}'s only session in the template.", f"{way_out}, or delete the person.")
    _remove(
        repository, person, [own for own in person.sessions if own is entry or (own["learnt"] and _is_anchor(entry))]
    )


def remove_learnt(repository: Repository, subject: str) -> None:
    person = repository.person(subject)
    person.learnt_dates = []
    _remove(repository, person, [entry for entry in person.sessions if entry["learnt"]])


def _remove(repository: Repository, person: Person, entries: list[dict[str, Any]]) -> None:
    numbers = [entry["number"] for entry in entries]
    person.sessions = [entry for entry in person.sessions if entry["number"] not in numbers]
    person.origins = {origin: own for origin, own in person.origins.items() if own not in numbers}
    for number in numbers:
        repository.remove_session(person.subject, number)
        accepted_probes.remove_blocks(repository, person, number)
        audit_log.append(repository, "delete session", person.slot, session=number)
    cohort.forget(repository, person.subject)
    repository.save(person)
    template_blocks.update(repository, person)
    cohort.admit(repository, person.subject)


def _is_anchor(entry: dict[str, Any]) -> bool:
    return not (entry["held"] or entry["learnt"])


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
    else:
        failed_claims.forget_unknown(repository, subject)  # A verifier's tries in the meantime were counted there.
    audit_log.append(repository, "suspend" if suspended else "restore", person.slot)


def unlock(repository: Repository, subject: str) -> None:
    person = repository.person(subject)
    person.failed_claims = FailedClaims()
    repository.save(person)
    audit_log.append(repository, "unlock", person.slot)
