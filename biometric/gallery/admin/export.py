"""Writes out all that is stored about one person."""

import json
from pathlib import Path
from typing import Any

from biometric.gallery.admin import audit, lifecycle
from biometric.gallery.storage import accepted_probes, atypical_session, audit_log, template_blocks
from biometric.gallery.storage.private_folders import new_private_folder
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.readers.writing import write_session
from biometric.values.session import Session


def export(repository: Repository, subject: str, folder: Path) -> None:
    """Also for someone who is only in the background cohort, or whose refused session is kept."""
    sessions, about = {}, {"subject": subject}
    if subject in repository.state.background:
        sessions["calibration"] = repository.background_session(subject)
        person = repository.find(subject)
    elif refused := atypical_session.load(repository, subject):
        sessions["refused"], person = refused, None
    else:
        person = repository.person(subject)
    if person:
        own = repository.sessions(person)
        sessions |= {
            f"{'learnt' if entry['learnt'] else 'session'}-{entry['number']}": session
            for entry, session in zip(person.sessions, own)
        }
        about = _about(repository, person, own)
    # First, so that a gallery that cannot log the export leaves no plain copy behind.
    audit_log.append(repository, "export", person.slot if person else None)
    new_private_folder(folder)
    for name, session in sessions.items():
        write_session(session, folder / name)
    (folder / "person.json").write_text(json.dumps(about, ensure_ascii=False), encoding="utf-8")


def _about(repository: Repository, person: Person, sessions: list[Session]) -> dict[str, Any]:
    template = template_blocks.build_template(repository, person)
    accepted = (accepted_probes.signature(repository, person, number) for number in range(person.replay_signatures))
    return lifecycle.describe(repository, person) | {
        "template": {"matcher": repository.state.matcher, "values": template.tolist()},
        "fingerprints": [known.traces.tolist() for known in accepted if known],
        "learnt_dates": person.learnt_dates,
        "origins": person.origins,
        "events": [[list(run.events) for run in session.recordings] for session in sessions],
        "log": [entry for entry in audit.read(repository).entries if entry["subject"] == person.subject],
    }
