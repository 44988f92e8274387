"""An attempt, as a program holds it."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from biometric.decision.results import AttemptStatus, Verification
from biometric.gallery.decisions import probes
from biometric.gallery.decisions.attempts import Claim, Progress
from biometric.gallery.transactions import Transactions
from biometric.gallery.visit import Visit
from biometric.values.session import Session


class Attempt(Visit):
    """One claim, decided from blocks as they are recorded. Get one from `Gallery.attempt`.

    It holds no lock between calls. Once it has ended, every call gives the same answer.
    """

    _noun = "attempt"

    def __init__(self, claim: Claim, transactions: Transactions) -> None:
        super().__init__(claim.expected, claim.terms.challenge)
        self._claim, self._transactions = claim, transactions
        self._progress = claim.start()

    @property
    def status(self) -> AttemptStatus:
        return self._progress.status

    @property
    def session(self) -> Session | None:
        """The blocks so far, joined."""
        return self._claim.blocks.pool.session

    def add(self, block: Session | Any, *, pulses: str | None = None) -> AttemptStatus:
        """Scores all that has come. A block is anything that `read_session` takes, and may lack some stimuli.

        A raw recording is averaged with the gallery's set-up. `pulses` names its channel with the trigger pulses.
        With a challenge, the block must be the raw recording of `sound()`.
        """
        self._add(partial(probes.read, block, {"pulses": pulses} if pulses else {}))
        return self.status

    def finish(self) -> Verification:
        """Decides on what has come."""
        self._finish()
        return self._result()

    def abandon(self, code: str = "abandoned", reason: str = "The attempt was abandoned.") -> Verification:
        """Ends an undecided attempt with `retry`."""
        self._abandon(code, reason)
        return self._result()

    def __repr__(self) -> str:
        return f"<Attempt {self.status!r}>"

    def _repr_html_(self) -> str:
        return self.status._repr_html_()

    @property
    def _is_open(self) -> bool:
        return self.status.decision == "continue"

    def _take(self, block: Session) -> None:
        claim = self._claim
        with self._transactions.unlocked():
            broken = claim.pool(block)
        if broken is not None:
            self._store(partial(claim.end, codes=broken.codes, reasons=broken.reasons))
        # The status lacks a block if storing its look failed, as it does when the gallery is locked.
        elif claim.blocks.has_grown or self.status.blocks != claim.blocks.pool.blocks:
            self._store(partial(claim.look, is_last=False))
        else:
            self._store(claim.unchanged)

    def _decide(self) -> None:
        self._store(partial(self._claim.look, is_last=True))

    def _fail(self, code: str, reason: str) -> None:
        self._store(partial(self._claim.end, codes=(code,), reasons=(reason,)))

    def _store(self, step: Callable[[Progress], Progress]) -> None:
        """The caller learns of a step only once it is stored."""
        self._progress = self._transactions.decide(partial(step, self._progress))
        if not self._is_open:
            self._claim.blocks.release_if_large()

    def _result(self) -> Verification:
        return Verification(**{field.name: getattr(self.status, field.name) for field in fields(Verification)})
