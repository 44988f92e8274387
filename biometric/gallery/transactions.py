"""How calls share one open gallery with other threads, and its file with other processes."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from biometric.gallery.admin import settings
from biometric.gallery.storage.draft import Draft
from biometric.gallery.storage.repository import Repository

T = TypeVar("T")
_DRAFTS = 2
"""After so many conflicts the work is done under the write lock, so that it is sure to end."""


class Transactions:
    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self.lock = threading.RLock()
        """Threads take turns, since they share one connection and what is cached in memory."""
        self.is_open = False
        self._precondition: Callable[[], None] | None = None

    @contextmanager
    def provided(self, precondition: Callable[[], None]) -> Iterator[None]:
        """Each writing transaction inside first runs `precondition`, which may raise."""
        with self.lock:
            self._precondition = precondition
            try:
                yield
            finally:
                self._precondition = None

    @contextmanager
    def locked(self, write: bool = False, refresh: bool = True) -> Iterator[None]:
        """All or nothing. Nothing that it erases stays in the file afterwards."""
        repository = self._repository
        with self.lock, self._open():
            with repository.transaction(write):
                if write and refresh:
                    settings.refresh(repository)
                if write and self._precondition:
                    self._precondition()
                yield
            if repository.needs_vacuum:
                repository.compact()

    @contextmanager
    def unlocked(self) -> Iterator[Draft]:
        """For long work: other processes may write meanwhile. What it writes itself is left in the draft."""
        with self.lock, self._repository.drafting() as draft, self._open():
            yield draft

    def decide(self, work: Callable[[], T]) -> T:
        """Runs `work` unlocked, and stores its writes if what it read still holds. Otherwise `work` runs again."""
        repository = self._repository
        with self.lock:
            for _ in range(_DRAFTS):
                outcome: tuple[T] | Exception | None = None
                with self.unlocked() as draft:
                    try:
                        outcome = None if settings.is_stale(repository) else (work(),)
                    except Exception as error:
                        # It may come from a change that was only half seen, such as a person's erasure.
                        outcome = error
                with self.locked(write=not isinstance(outcome, Exception)):
                    if outcome is not None and draft.holds(repository.state):
                        if isinstance(outcome, Exception):
                            raise outcome
                        draft.apply()
                        return outcome[0]
            with self.locked(write=True):
                return work()

    def read(self, work: Callable[[], T]) -> T:
        """As `decide`, for work that writes only caches, and so can do without writing."""
        if self._repository.writable:
            return self.decide(work)
        with self.locked():
            return work()

    @staticmethod
    def in_turns(steps: Iterable[T]) -> Iterator[T]:
        """Between two steps, a waiting thread can take the lock."""
        for number, step in enumerate(steps):
            time.sleep(0.001 if number else 0)
            yield step

    @contextmanager
    def _open(self) -> Iterator[None]:
        self.is_open = True
        try:
            yield
        finally:
            self.is_open = False
