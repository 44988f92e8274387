"""The attempts, or the enrolments from blocks, that the server holds between requests."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from contextvars import Context, copy_context
from dataclasses import dataclass

from biometric.gallery.visit import Visit
from biometric.service.refusals import Refusal
from biometric.support.errors import BiometricError

MOST_PER_TOKEN = 16
MOST_IN_ALL = 256
_SWEEP_S = 30


@dataclass(frozen=True)
class _Held:
    visit: Visit
    token_id: str
    context: Context
    """That of the request which started it, so that the log puts its expiry down to the same token."""


class OpenVisits:
    """One that has ended repeats its answer until it expires or its place is needed. `noun` is for messages."""

    def __init__(self, noun: str, per_token: int = MOST_PER_TOKEN, in_all: int = MOST_IN_ALL) -> None:
        self._noun, self._per_token, self._in_all = noun, per_token, in_all
        self._held: dict[str, _Held] = {}
        self._lock = threading.Lock()
        self._sweeper = threading.Thread(target=self._sweep, daemon=True)

    def start(self, token_id: str, begin: Callable[[], Visit]) -> tuple[str, Visit]:
        """Calls `begin` only if there is room. Gives the new visit's id, and the visit."""
        self._drop_expired()
        with self._lock:
            own = [visit_id for visit_id, held in self._held.items() if held.token_id == token_id]
            self._make_room(own, self._per_token, "This token")
            self._make_room(list(self._held), self._in_all, "The server")
            visit_id, visit = secrets.token_hex(16), begin()
            self._held[visit_id] = _Held(visit, token_id, copy_context())
            if self._sweeper.ident is None:
                self._sweeper.start()
        return visit_id, visit

    def find(self, token_id: str, visit_id: str) -> Visit:
        """Another token's looks like none."""
        self._drop_expired()
        with self._lock:
            held = self._held.get(visit_id)
        if held is None or held.token_id != token_id:
            message = f"This token has no such {self._noun}, or it has expired."
            raise Refusal("unknown-attempt", message, f"start another {self._noun}.")
        return held.visit

    def close(self) -> None:
        """Ends them all, so that the log has those that a shutdown cut short."""
        self._drop(lambda visit: True)

    def _sweep(self) -> None:
        """The log gets an expiry even if no request follows it."""
        while True:
            time.sleep(_SWEEP_S)
            self._drop_expired()

    def _drop_expired(self) -> None:
        self._drop(lambda visit: visit.expired)

    def _drop(self, is_due: Callable[[Visit], bool]) -> None:
        with self._lock:
            due = [visit_id for visit_id, held in self._held.items() if is_due(held.visit)]
            dropped = [self._held.pop(visit_id) for visit_id in due]
        for held in dropped:
            try:
                held.context.run(held.visit.close)
            except BiometricError as error:
                logging.getLogger("uvicorn.error").error("The end of an %s was not logged. %s", self._noun, error)

    def _make_room(self, visit_ids: list[str], most: int, holder: str) -> None:
        if len(visit_ids) < most:
            return
        for visit_id in visit_ids:
            if not self._held[visit_id].visit._is_open:
                del self._held[visit_id]
                return
        message = f"{holder} has {most} {self._noun}s open."
        raise Refusal("too-many-attempts", message, "finish one, or wait for one to expire.")
