"""The claimed person's sessions, which one decision needs for the score, the copy check and learning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from biometric.decision.sample import Sample
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import Person


@dataclass(frozen=True)
class ClaimedPerson:
    """It must not outlive the decision, so that damage to a record denies the next one."""

    records: RecordStore
    person: Person

    @classmethod
    def find(cls, records: RecordStore, name: str) -> Self | None:
        return cls(records, person) if (person := records.find(name)) else None

    def without(self, *marks: str) -> list[Sample]:
        """The sessions that have none of these marks: `held` or `learnt`."""
        return [
            own for own, entry in zip(self._samples, self.person.sessions) if not any(entry[mark] for mark in marks)
        ]

    @cached_property
    def _samples(self) -> list[Sample]:
        """Read only once a probe is scored, so that the time of a refusal says nothing about the person."""
        return [Sample(self.records.modality, own) for own in self.records.conformed_sessions(self.person)]
