"""The store, read and written as the gallery's own values."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import templates_db
from biometric.gallery.storage import codec
from biometric.gallery.storage.draft import Draft
from biometric.gallery.storage.errors import translated
from biometric.gallery.storage.records import Person, State
from biometric.matching.interface import BaseMatcher
from biometric.modalities import AnyModality, modality_of
from biometric.support.errors import BiometricError, DamagedError, UnknownSubjectError
from biometric.support.hints import command, run
from biometric.support.progress import track
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session
from templates_db import Record, Secret, Store

GALLERY = ""
"""The subject of the records that belong to nobody."""
STATE_COPIES = (0, 1)
"""Everyone depends on the state record, so it is kept twice."""
_MOST_PEOPLE_READ_FOR_A_HINT = 5000
_BATCH = 2000


class RecordStore:
    """`state` is current, and everything else works, only inside `transaction` or `drafting`."""

    state: State
    writing = False
    """Whether the current transaction may write."""
    needs_vacuum = False
    """Whether the current transaction has removed something of which no copy may stay in the file."""
    draft: Draft | None = None

    def __init__(self, store: Store) -> None:
        self.store = store
        self.path = store.path

    # The file

    @classmethod
    def create(cls, path: Path, secret: Secret, state: State) -> Self:
        data = codec.pack(state.to_json())
        with translated():
            return cls(Store.create(path, secret, [(GALLERY, "state", copy, data) for copy in STATE_COPIES]))

    @classmethod
    def open(cls, path: Path, secret: Secret) -> Self:
        with translated():
            return cls(Store.open(path, secret))

    def close(self) -> None:
        self.store.close()

    @property
    def writable(self) -> bool:
        return self.store.writable

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[None]:
        with translated(), self.store.transaction(write):
            self.writing, self.needs_vacuum = write, False
            before = self._stored_state()
            self.state = State.from_json(codec.unpack(before)[0])
            yield
            if write and (after := codec.pack(self.state.to_json())) != before:
                for copy in STATE_COPIES:
                    self.store.put(GALLERY, "state", copy, after)

    @contextmanager
    def drafting(self) -> Iterator[Draft]:
        """As a transaction, but with no lock between two reads. `state` stays as it was at the start."""
        with self.transaction():
            self.draft = draft = Draft(self.store, self.state)
        with translated():
            try:
                yield draft
            finally:
                self.draft = None

    def request_vacuum(self) -> None:
        """The current transaction removes something of which no copy may stay in the file."""
        if not self.needs_vacuum:
            self.store.request_vacuum()
        self.needs_vacuum = True

    def compact(self) -> None:
        """Call it outside a transaction. It rewrites the file, and leaves out all that was removed."""
        with translated():
            self.store.vacuum()

    def backup(self, path: Path) -> None:
        self.store.backup(path)

    def snapshot(self) -> Self | None:
        """An encrypted, temporary copy. None if there is no room for one."""
        return type(self)(copy) if (copy := self.store.snapshot()) else None

    def set_secret(self, slot: str, secret: Secret | None) -> None:
        self.store.set_secret(slot, secret)
        self.request_vacuum()

    def rotate(self, secret: Secret, recovery: Secret | None) -> None:
        self.store.rotate(secret, recovery, lambda rows: track(rows, "Encrypting again"))
        self.request_vacuum()

    # Any record

    @property
    def may_put(self) -> bool:
        return self.writing or self.draft is not None

    @property
    def _source(self) -> Store | Draft:
        return self.draft or self.store

    def put(self, subject: str, kind: str, number: int, data: bytes) -> None:
        self._source.put(subject, kind, number, data)

    def when_writing(self, write: Callable[[], None]) -> None:
        """For a write that depends on the state. In a draft, it waits until that is stored."""
        if self.draft:
            self.draft.deferred.append(write)
        else:
            write()

    def scan(self, subject: str | None = None, kind: str | None = None) -> Iterator[Record]:
        return self._source.scan(subject, kind)

    def intact(self, subject: str, kind: str, number: int = 0) -> bytes | None:
        """For records that can be had another way: None if missing or damaged."""
        with suppress(templates_db.DamagedError):
            return self._source.get(subject, kind, number)
        return None

    def optional(self, subject: str, kind: str, number: int = 0) -> bytes | None:
        """None if there is none. A damaged one raises."""
        with translated():
            return self._source.get(subject, kind, number)

    def required(self, subject: str, kind: str, number: int = 0) -> bytes:
        if (data := self.optional(subject, kind, number)) is None:
            raise DamagedError(
                f"{self.path} is damaged: a {kind} record of {subject or 'the gallery'} is missing.",
                f"{run('doctor')}, and restore a backup.",
            )
        return data

    def kinds(self, subject: str) -> set[str]:
        """Those of the records under this name, damaged or not."""
        return {record.kind for record in self.scan(subject)}

    def erase(self, subject: str) -> None:
        self.store.remove(subject)

    def _stored_state(self) -> bytes:
        for copy in STATE_COPIES:
            if data := self.intact(GALLERY, "state", copy):
                return data
        raise DamagedError(f"{self.path} is damaged: its settings were changed or lost.", "restore a backup.")

    # Settings

    @property
    def modality(self) -> AnyModality:
        if self.state.protocol is None:
            raise BiometricError(f"Nobody is enrolled in {self.path}.", f"add people with {command('enroll')}.")
        return modality_of(self.state.protocol)

    def matcher(self) -> BaseMatcher[Any]:
        return self.modality.matcher(self.state.matcher)

    # People

    def find(self, subject: str) -> Person | None:
        data = self.optional(subject, "person")
        return Person.from_json(codec.unpack(data)[0]) if data else None

    def person(self, subject: str) -> Person:
        if person := self.find(subject):
            return person
        hint = f"{command('subjects')} lists who is."
        if other := self.in_other_case(subject):
            hint = f"did you mean {other}? Names are case-sensitive."
        raise UnknownSubjectError(f"Unknown subject: {subject} is not enrolled in {self.path}.", hint)

    def bar(self, person: Person) -> str | None:
        """The code with which every claim on this person is rejected, if there is one."""
        if person.consent and person.consent.has_ended:
            return "consent"
        return "suspended" if person.subject in self.state.suspended else None

    def in_other_case(self, subject: str, thorough: bool = True) -> str | None:
        """An enrolled name that differs only in case. Unusual mixtures of cases are found only by reading everyone."""
        usual = {subject.upper(), subject.lower(), subject.capitalize(), subject.title()} - {subject}
        names = [name for name in sorted(usual) if self.intact(name, "person")]
        if not names and thorough and self.state.people <= _MOST_PEOPLE_READ_FOR_A_HINT:
            names = [own.subject for own in self.people() if own.subject.casefold() == subject.casefold()]
        return next(iter(names), None)

    def people(self) -> list[Person]:
        """Everyone whose record is intact, in the order of enrolment."""
        return _people(self.scan(kind="person"))

    def batches_of_people(self) -> list[Callable[[], list[Person]]]:
        """As `people`, in parts. Each can be called in a short transaction of its own."""
        rows = self.store.rows("person")
        parts = (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
        return [partial(self._people_in_rows, part[0], part[-1]) for part in parts]

    def _people_in_rows(self, first: int, last: int) -> list[Person]:
        return _people(self.store.scan_rows("person", first, last))

    def save(self, person: Person) -> None:
        self.put(person.subject, "person", 0, codec.pack(person.to_json()))

    # Sessions

    def sessions(self, person: Person) -> list[Session]:
        name = person.subject
        return [codec.unpack_session(self.required(name, "session", s["number"]), name) for s in person.sessions]

    def conformed_sessions(self, person: Person) -> list[ConformedSession]:
        return [self.modality.conform(session) for session in self.sessions(person)]

    def template_sessions(self, person: Person) -> list[ConformedSession]:
        """Those that are not held."""
        return self.conformed_sessions(replace(person, sessions=[s for s in person.sessions if not s["held"]]))

    def save_session(self, subject: str, number: int, session: Session) -> None:
        self.store.put(subject, "session", number, codec.pack_session(session))

    def remove_session(self, subject: str, number: int) -> None:
        self.store.remove(subject, "session", number)

    def background_session(self, name: str) -> Session:
        return codec.unpack_session(self.required(name, "background"), name)

    def cohort_sessions(self, name: str) -> list[ConformedSession]:
        """Of an enrolled person, or of one from `calibrate`."""
        if person := self.find(name):
            return self.template_sessions(person)
        # It was admitted under its file's name, which is not checked again.
        return [self.modality.conform(replace(self.background_session(name), unnamed=True))]

    def replace_background(self, sessions: dict[str, Session]) -> None:
        for name in self.state.background:
            self.store.remove(name, "background")
        for name, session in sessions.items():
            self.store.put(name, "background", 0, codec.pack_session(session))
        self.state.background = list(sessions)


def _people(records: Iterable[Record]) -> list[Person]:
    intact = (Person.from_json(codec.unpack(record.data)[0]) for record in records if record.data)
    return sorted(intact, key=lambda person: person.slot)
