"""The attempts, or the enrolments from blocks, that the server holds between requests."""

import secrets
import threading
from collections.abc import Callable
from contextvars import Context, copy_context
from dataclasses import dataclass

from biometric.gallery.visit import Visit
from biometric.service.refusals import Refusal

MOST_PER_TOKEN = 16
MOST_IN_ALL = 256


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

    def start(self, token_id: str, begin: Callable[[], Visit]) -> tuple[str, Visit]:
        """Calls `begin` only if there is room. Gives the new visit's id, and the visit."""
        self.drop_expired()
        with self._lock:
            own = [visit_id for visit_id, held in self._held.items() if held.token_id == token_id]
            self._make_room(own, self._per_token, "This token")
            self._make_room(list(self._held), self._in_all, "The server")
            visit_id, visit = secrets.token_hex(16), begin()
            self._held[visit_id] = _Held(visit, token_id, copy_context())
        return visit_id, visit

    def find(self, token_id: str, visit_id: str) -> Visit:
        """Another token's looks like none."""
        self.drop_expired()
        with self._lock:
            held = self._held.get(visit_id)
        if held is None or held.token_id != token_id:
            message = f"This token has no such {self._noun}, or it has expired."
            raise Refusal("unknown-attempt", message, f"start another {self._noun}.")
        return held.visit

    def drop_expired(self) -> None:
        with self._lock:
            expired = [visit_id for visit_id, held in self._held.items() if held.visit.expired]
            dropped = [self._held.pop(visit_id) for visit_id in expired]
        for held in dropped:
            held.context.run(held.visit.close)

    def _make_room(self, visit_ids: list[str], most: int, holder: str) -> None:
        if len(visit_ids) < most:
            return
        for visit_id in visit_ids:
            if not self._held[visit_id].visit._is_open:
                del self._held[visit_id]
                return
        message = f"{holder} has {most} {self._noun}s open."
        raise Refusal("too-many-attempts", message, "finish one, or wait for one to expire.")
