"""Recording faults in the sessions that a gallery has stored, as those from before it checked for them."""

from collections.abc import Iterator
from contextlib import suppress

from biometric.gallery.decisions import screening
from biometric.gallery.results import StoredFault
from biometric.gallery.storage.repository import Repository
from biometric.support.errors import BiometricError
from biometric.support.progress import track


def find(repository: Repository) -> Iterator[StoredFault]:
    for person in track(repository.people(), "Looking for recording faults"):
        # Damage is reported apart.
        with suppress(BiometricError):
            for entry, session in zip(person.sessions, repository.conformed_sessions(person)):
                quality, number = screening.assess(repository, session, as_recorded=True), entry["number"]
                for code, reason in zip(quality.codes, quality.reasons):
                    yield StoredFault(person.subject, number, code, reason, corrected=False)
                for correction in quality.corrections:
                    corrected = repository.matcher().corrects_faults
                    yield StoredFault(person.subject, number, correction.code, correction.text, corrected)
