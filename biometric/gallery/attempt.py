"""An attempt, as a program holds it."""

import threading
import time
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Self

from biometric.gallery.decisions.attempts import OpenAttempt
from biometric.gallery.results import AttemptStatus, Verification
from biometric.gallery.transactions import Transactions
from biometric.values.session import Session

_IDLE_S = 15 * 60
"""A clinical system may take several minutes over one export."""
_LONGEST_S = 2 * 3600
_EXPIRED = "The attempt expired. Start again."


class Attempt:
    """One claim, decided from blocks as they are recorded. Get one from `Gallery.attempt`.

    It holds no lock between calls. Once it has ended, every call gives the same answer.
    """

    def __init__(self, attempt: OpenAttempt, transactions: Transactions) -> None:
        self._attempt, self._transactions = attempt, transactions
        self._lock = threading.Lock()
        self._started = self._used = time.monotonic()

    @property
    def status(self) -> AttemptStatus:
        return self._attempt.status

    @property
    def session(self) -> Session | None:
        """The blocks so far, joined."""
        return self._attempt.pool.session

    @property
    def expired(self) -> bool:
        now = time.monotonic()
        return now - self._used > _IDLE_S or now - self._started > _LONGEST_S

    def add(self, block: Session | Any) -> AttemptStatus:
        """Weighs all that has come. A block is anything that `read_session` takes, and may lack some stimuli."""
        return self._step(lambda: self._attempt.add(block))

    def finish(self) -> Verification:
        """Decides on what has come."""
        return _verification(self._step(lambda: self._attempt.finish))

    def abandon(self, code: str = "abandoned", reason: str = "The attempt was abandoned.") -> Verification:
        """Ends an undecided attempt with `retry`."""
        return _verification(self._step(lambda: partial(self._attempt.abandon, code, reason)))

    def close(self) -> None:
        self.abandon()

    def __repr__(self) -> str:
        return f"<Attempt {self.status!r}>"

    def _repr_html_(self) -> str:
        return self.status._repr_html_()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _step(self, prepare: Callable[[], Callable[[], AttemptStatus]]) -> AttemptStatus:
        with self._lock:
            attempt = self._attempt
            if attempt.status.decision != "continue":
                return attempt.status
            with self._transactions.unlocked():
                step = partial(attempt.abandon, "expired", _EXPIRED) if self.expired else prepare()
            was_counted = attempt.counted

            def from_the_start() -> AttemptStatus:
                attempt.counted = was_counted
                return step()

            try:
                status = self._transactions.decide(from_the_start)
            except BaseException:
                attempt.counted = was_counted
                raise
            # Only now is it stored, so only now may the caller learn of it.
            attempt.status = status
            self._used = self._used if self.expired else time.monotonic()
            return status


def _verification(status: AttemptStatus) -> Verification:
    return Verification(**{field.name: getattr(status, field.name) for field in fields(Verification)})
