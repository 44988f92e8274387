"""An attempt, as a program holds it."""

import threading
import time
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Self

from biometric.decision.results import AttemptStatus, Verification
from biometric.gallery.decisions.attempts import Claim, Progress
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

    def __init__(self, claim: Claim, progress: Progress, transactions: Transactions) -> None:
        self._claim, self._progress, self._transactions = claim, progress, transactions
        self._lock = threading.Lock()
        self._started = self._used = time.monotonic()

    @property
    def status(self) -> AttemptStatus:
        return self._progress.status

    @property
    def session(self) -> Session | None:
        """The blocks so far, joined."""
        return self._claim.blocks.pool.session

    @property
    def expired(self) -> bool:
        now = time.monotonic()
        return now - self._used > _IDLE_S or now - self._started > _LONGEST_S

    def add(self, block: Session | Any, *, pulses: str | None = None) -> AttemptStatus:
        """Scores all that has come. A block is anything that `read_session` takes, and may lack some stimuli.

        A raw recording is averaged with the gallery's set-up. `pulses` names its channel with the trigger pulses.
        """
        claim = self._claim
        with self._lock:
            if self._has_ended():
                return self.status
            with self._transactions.unlocked():
                broken = claim.pool(block, pulses)
            if broken is not None:
                self._store(partial(claim.end, codes=broken.codes, reasons=broken.reasons))
            # The status lacks a block if storing its look failed, as it does when the gallery is locked.
            elif claim.blocks.has_grown or self.status.blocks != claim.blocks.pool.blocks:
                self._store(partial(claim.look, is_last=False))
            else:
                self._store(claim.unchanged)
            return self.status

    def finish(self) -> Verification:
        """Decides on what has come."""
        return self._end(partial(self._claim.look, is_last=True))

    def abandon(self, code: str = "abandoned", reason: str = "The attempt was abandoned.") -> Verification:
        """Ends an undecided attempt with `retry`."""
        return self._end(partial(self._claim.end, codes=(code,), reasons=(reason,)))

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

    def _end(self, step: Callable[[Progress], Progress]) -> Verification:
        with self._lock:
            if not self._has_ended():
                self._store(step)
            return Verification(**{field.name: getattr(self.status, field.name) for field in fields(Verification)})

    def _has_ended(self) -> bool:
        """An attempt that has expired ends here."""
        if self.status.decision == "continue" and self.expired:
            self._store(partial(self._claim.end, codes=("expired",), reasons=(_EXPIRED,)))
        return self.status.decision != "continue"

    def _store(self, step: Callable[[Progress], Progress]) -> None:
        """The caller learns of a step only once it is stored."""
        self._progress = self._transactions.decide(partial(step, self._progress))
        if not self.expired:
            self._used = time.monotonic()
