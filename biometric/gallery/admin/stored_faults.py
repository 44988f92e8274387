"""Recording faults in the sessions that a gallery has stored, as those from before it checked for them."""

from collections.abc import Iterator
from contextlib import suppress

from biometric.decision import screening
from biometric.decision.sample import Sample
from biometric.gallery.results import StoredFault
from biometric.gallery.storage.repository import Repository
from biometric.support.errors import BiometricError
from biometric.support.progress import track


def find(repository: Repository) -> Iterator[StoredFault]:
    for person in track(repository.people(), "Looking for recording faults"):
        # Damage is reported apart.
        with suppress(BiometricError):
            for entry, conformed in zip(person.sessions, repository.conformed_sessions(person)):
                session, number = Sample(repository.modality, conformed), entry["number"]
                quality = screening.as_recorded(repository.enrolled, session, as_probe=False)
                for code, reason in zip(quality.codes, quality.reasons):
                    yield StoredFault(person.subject, number, code, reason, corrected=False)
                for correction in quality.corrections:
                    corrected = repository.matcher().corrects_faults
                    yield StoredFault(person.subject, number, correction.code, correction.text, corrected)
