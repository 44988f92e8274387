"""Enrols many people, a batch to a transaction."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from biometric.decision.results import Enrolment
from biometric.gallery.decisions import enrolment
from biometric.gallery.decisions.probes import clean_name
from biometric.gallery.gallery import Gallery
from biometric.gallery.storage.records import Consent
from biometric.support.errors import BiometricError
from biometric.values.session import Session


class Entry(NamedTuple):
    subject: str
    session: Session
    origin: str | None = None


class BulkGallery(Gallery):
    def has(self, subject: str, origin: str) -> bool:
        """Whether an earlier run enrolled these very files."""
        with self._transaction(), suppress(BiometricError):
            return bool((person := self._repository.find(clean_name(subject))) and origin in person.origins)
        return False

    def enroll_batch(
        self,
        entries: Sequence[Entry],
        force: bool = False,
        allow_lookalike: bool = False,
        consent: Consent | None = None,
    ) -> list[Enrolment | BiometricError]:
        """One person's error costs nobody else their place. A gallery that cannot be written to raises."""
        failing = False
        try:
            with self._transaction(write=True):
                results: list[Enrolment | BiometricError] = []
                for subject, session, origin in entries:
                    try:
                        name = clean_name(subject)
                        results.append(
                            enrolment.enroll(self._repository, name, session, force, allow_lookalike, origin, consent)
                        )
                    except BiometricError:
                        failing = True
                        raise
                return results
        except BiometricError as error:
            if not failing:
                raise
            if len(entries) == 1:
                return [error]
        return [result for entry in entries for result in self.enroll_batch([entry], force, allow_lookalike, consent)]
