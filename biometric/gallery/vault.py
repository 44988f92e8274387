"""The store, read and written as the gallery's own values."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import templates_db
from biometric import errors
from biometric.errors import BiometricError, DamagedError, UnknownSubjectError
from biometric.gallery import codec
from biometric.gallery.records import Person, State
from biometric.matching.catalogue import make_matcher
from biometric.matching.interface import Matcher
from biometric.preprocessing.conform import conform
from biometric.protocol import Protocol, Signals
from biometric.session import Session

GALLERY = ""
"""The subject of the records that belong to nobody."""
STATE_COPIES = (0, 1)
"""Everyone depends on the state record, so it is kept twice."""
_ERRORS: dict[type[Exception], type[BiometricError]] = {
    templates_db.WrongSecretError: errors.WrongSecretError,
    templates_db.DamagedError: errors.DamagedError,
    templates_db.NewerFormatError: errors.NewerFormatError,
}


@contextmanager
def translated() -> Iterator[None]:
    """Lets callers catch one family of errors."""
    try:
        yield
    except templates_db.StoreError as error:
        raise _ERRORS.get(type(error), errors.StorageError)(str(error), error.hint) from None


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Vault:
    """`state` is current, and everything else works, only inside `transaction`."""

    state: State

    def __init__(self, store: templates_db.Store) -> None:
        self.store = store
        self.path = store.path

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[None]:
        with translated(), self.store.transaction(write):
            before = self._stored_state()
            self.state = State.from_json(codec.unpack(before)[0])
            yield
            if write and (after := codec.pack(self.state.to_json())) != before:
                for copy in STATE_COPIES:
                    self.store.put(GALLERY, "state", copy, after)

    def _stored_state(self) -> bytes:
        for copy in STATE_COPIES:
            if data := self.intact(GALLERY, "state", copy):
                return data
        raise DamagedError(f"{self.path} is damaged: its settings were changed or lost.", "restore a backup.")

    def intact(self, subject: str, kind: str, number: int = 0) -> bytes | None:
        """For records that can be had another way: None if missing or damaged."""
        with suppress(templates_db.DamagedError):
            return self.store.get(subject, kind, number)
        return None

    def required(self, subject: str, kind: str, number: int = 0) -> bytes:
        with translated():
            data = self.store.get(subject, kind, number)
        if data is None:
            raise DamagedError(
                f"{self.path} is damaged: a {kind} record of {subject or 'the gallery'} is missing.",
                "run `biometric doctor`, and restore a backup.",
            )
        return data

    @property
    def protocol(self) -> Protocol:
        if self.state.protocol is None:
            raise BiometricError(f"Nobody is enrolled in {self.path}.", "add people with `biometric enroll`.")
        return self.state.protocol

    def matcher(self) -> Matcher[Any]:
        return make_matcher(self.state.matcher, self.protocol)

    def find(self, subject: str) -> Person | None:
        with translated():
            data = self.store.get(subject, "person")
        return Person.from_json(codec.unpack(data)[0]) if data else None

    def person(self, subject: str) -> Person:
        if person := self.find(subject):
            return person
        raise UnknownSubjectError(
            f"Unknown subject: {subject} is not enrolled in {self.path}.", "`biometric subjects` lists who is."
        )

    def people(self) -> list[Person]:
        """Everyone whose record is intact, in the order of enrolment."""
        found = [
            Person.from_json(codec.unpack(record.data)[0]) for record in self.store.scan(kind="person") if record.data
        ]
        return sorted(found, key=lambda person: person.slot)

    def save(self, person: Person) -> None:
        self.store.put(person.subject, "person", 0, codec.pack(person.to_json()))

    def sessions(self, person: Person) -> list[Session]:
        name = person.subject
        return [codec.unpack_session(self.required(name, "session", s["number"]), name) for s in person.sessions]

    def background_session(self, name: str) -> Session:
        return codec.unpack_session(self.required(name, "background"), name)

    def signals(self, person: Person) -> list[Signals]:
        return [conform(session, self.protocol) for session in self.sessions(person)]
