"""Optimistic concurrency control: a decision is made with no lock, and stored only if what it read still holds."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from biometric.gallery.storage.records import State
from templates_db import DamagedError, Record, Store

_Place = tuple[str, str, int]
_CHECKED_KINDS = ("person", "unknown", "nonce")
"""A person's record changes whenever any of their other records does."""
_CHECKED_SETTINGS = (
    *("matcher", "fmr", "gate", "protocol", "require_challenge", "adapt"),
    *("built_by", "background", "suspended", "erasure_version"),
)
"""Someone else's enrolment is left out: the decision then counts as made just before it."""


class Draft:
    """Stands in for the store. Each read is a short transaction of its own, and writes wait for `apply`."""

    def __init__(self, store: Store, state: State) -> None:
        self._store, self._state = store, state
        self._read: dict[_Place, bytes | None] = {}
        self._written: dict[_Place, bytes] = {}
        self.deferred: list[Callable[[], None]] = []
        """Writes that depend on the state at the time of `apply`, as the log's do."""

    def get(self, subject: str, kind: str, number: int = 0) -> bytes | None:
        place = subject, kind, number
        if place in self._written:
            return self._written[place]
        if place in self._read:
            return self._read[place]
        with self._store.transaction():
            data = self._store.get(*place)
        if kind in _CHECKED_KINDS:
            self._read[place] = data
        return data

    def scan(self, subject: str | None = None, kind: str | None = None) -> Iterator[Record]:
        with self._store.transaction():
            return iter(list(self._store.scan(subject, kind)))

    def put(self, subject: str, kind: str, number: int, data: bytes) -> None:
        self._written[subject, kind, number] = data

    def holds(self, state: State) -> bool:
        """Call it inside a transaction, with that transaction's state."""
        if all(getattr(state, name) == getattr(self._state, name) for name in _CHECKED_SETTINGS):
            with suppress(DamagedError):
                return all(self._store.get(*place) == data for place, data in self._read.items())
        return False

    def apply(self) -> None:
        """Call it inside a writing transaction in which the draft holds."""
        for place, data in self._written.items():
            self._store.put(*place, data)
        for write in self.deferred:
            write()
