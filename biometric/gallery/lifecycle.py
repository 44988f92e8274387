"""What can happen to a person after enrolment: erasure, suspension, unlocking and export."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from biometric.errors import BiometricError, DamagedError
from biometric.gallery import audit, cohort, copies, roster
from biometric.gallery.attempts import Attempts
from biometric.gallery.records import Person
from biometric.gallery.vault import Vault
from biometric.readers.writing import new_folder, write_session
from biometric.session import Session


def describe(vault: Vault, person: Person) -> dict[str, Any]:
    return {
        "subject": person.subject,
        "sessions": person.sessions,
        "suspended": person.subject in vault.state.suspended,
        "locked": bool(person.attempts.wait_s()),
        "rejections": person.attempts.rejections,
    }


def delete(vault: Vault, subject: str) -> None:
    """Also erases someone whose records are damaged, or who is only in the background cohort."""
    state, slot = vault.state, None
    with suppress(DamagedError):
        slot = person.slot if (person := vault.find(subject)) else None
    if slot is None:
        slot = roster.slot_of(vault, subject)
    kinds = {record.kind for record in vault.store.scan(subject)}
    if slot is None and subject not in state.background and kinds <= {"attempts"}:
        vault.person(subject)
    vault.store.remove(subject)
    if slot is not None:
        roster.place(vault, slot, None)
    state.people -= slot is not None or bool(kinds & {"person", "session"})
    state.suspended = [name for name in state.suspended if name != subject]
    cohort.dismiss(vault, subject)
    audit.record(vault, "delete", slot)


def remove_session(vault: Vault, subject: str, number: int) -> None:
    person = vault.person(subject)
    numbers = [session["number"] for session in person.sessions]
    if number not in numbers:
        raise BiometricError(f"{subject} has no session {number}.", f"choose from {', '.join(map(str, numbers))}.")
    if len(numbers) == 1:
        raise BiometricError(f"That is {subject}'s only session.", "enrol another first, or delete the person.")
    del person.sessions[numbers.index(number)]
    person.origins = {origin: own for origin, own in person.origins.items() if own != number}
    vault.store.remove(subject, "session", number)
    vault.save(person)
    roster.place(vault, person.slot, (subject, roster.build_template(vault, person)))
    cohort.admit(vault, subject)
    audit.record(vault, "delete session", person.slot, session=number)


def suspend(vault: Vault, subject: str, suspended: bool) -> None:
    person = vault.person(subject)
    vault.state.suspended = [name for name in vault.state.suspended if name != subject] + [subject] * suspended
    audit.record(vault, "suspend" if suspended else "restore", person.slot)


def unlock(vault: Vault, subject: str) -> None:
    person = vault.person(subject)
    person.attempts = Attempts()
    vault.save(person)
    audit.record(vault, "unlock", person.slot)


def export(vault: Vault, subject: str, folder: Path) -> None:
    """Also for someone who is only in the background cohort."""
    sessions, held = {}, {"subject": subject}
    if calibrates := subject in vault.state.background:
        sessions["calibration"] = vault.background_session(subject)
    if person := vault.find(subject) if calibrates else vault.person(subject):
        own = vault.sessions(person)
        sessions |= {f"session-{about['number']}": session for about, session in zip(person.sessions, own)}
        held = _held(vault, person, own)
    # First, so that a gallery that cannot log the export leaves no plain copy behind.
    audit.record(vault, "export", person.slot if person else None)
    new_folder(folder)
    folder.chmod(0o700)
    for name, session in sessions.items():
        write_session(session, folder / name)
    (folder / "person.json").write_text(json.dumps(held, ensure_ascii=False), encoding="utf-8")


def _held(vault: Vault, person: Person, sessions: list[Session]) -> dict[str, Any]:
    return describe(vault, person) | {
        "template": {"matcher": vault.state.matcher, "values": roster.build_template(vault, person).tolist()},
        "fingerprints": [known.traces.tolist() for known in copies.accepted(vault, person)],
        "origins": person.origins,
        "events": [[list(run.events) for run in session.recordings] for session in sessions],
        "log": [entry for entry in audit.read(vault).entries if entry["subject"] == person.subject],
    }
