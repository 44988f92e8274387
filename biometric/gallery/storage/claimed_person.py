"""The claimed person's sessions, which one decision needs for both the score and the copy check."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import Person
from biometric.values.conformed import ConformedSession


@dataclass(frozen=True)
class ClaimedPerson:
    """It must not outlive the decision, so that damage to a record denies the next one."""

    records: RecordStore
    person: Person

    @classmethod
    def find(cls, records: RecordStore, name: str) -> Self | None:
        return cls(records, person) if (person := records.find(name)) else None

    @cached_property
    def sessions(self) -> list[ConformedSession]:
        """Read only once a probe is scored, so that the time of a refusal says nothing about the person."""
        return self.records.conformed_sessions(self.person)

    @property
    def template_sessions(self) -> list[ConformedSession]:
        return [own for own, entry in zip(self.sessions, self.person.sessions) if not entry["held"]]

    @property
    def enrolled_sessions(self) -> list[ConformedSession]:
        """Those that were not learnt."""
        return [own for own, entry in zip(self.sessions, self.person.sessions) if not entry["learnt"]]

    @property
    def anchor(self) -> list[ConformedSession]:
        """Those of the template that were not learnt."""
        entries = self.person.sessions
        return [own for own, entry in zip(self.sessions, entries) if not (entry["held"] or entry["learnt"])]
