"""Keeps everyone's score history in a server's memory, and reads only the log entries that are new."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from biometric.gallery.score_history import Histories
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.gallery.transactions import Transactions

_ENTRIES_A_TURN = 200
"""A claim waits for at most so many entries to be read."""


class LogFollower:
    def __init__(self, repository: Repository, transactions: Transactions) -> None:
        self._repository, self._transactions, self._lock = repository, transactions, threading.Lock()
        self._start_at(0)

    @contextmanager
    def histories(self) -> Iterator[Histories[int]]:
        """By slot, so that a name that is enrolled again has none of its earlier holder's scores."""
        with self._lock:
            while self._read_a_turn():
                time.sleep(0.001)  # A waiting thread can then take the gallery's lock.
            yield self._histories

    def _start_at(self, number: int) -> None:
        self._histories = Histories[int]()
        self._first = self._next = number

    def _read_a_turn(self) -> bool:
        """Whether more entries are left. Damaged ones are passed over."""
        with self._transactions.locked():
            state = self._repository.state
            # The log was archived, or an earlier copy of the gallery was put back.
            if state.log_start != self._first or state.log_length < self._next:
                self._start_at(state.log_start)
            for number in range(self._next, min(self._next + _ENTRIES_A_TURN, state.log_length)):
                if entry := audit_log.read_entry(self._repository, number):
                    self._histories.add(entry["slot"], entry)
                self._next = number + 1
            return self._next < state.log_length
