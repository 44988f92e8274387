"""The attempts that the server holds between requests."""

import secrets
import threading
from collections.abc import Callable
from contextvars import Context, copy_context
from dataclasses import dataclass

from biometric.gallery.attempt import Attempt
from biometric.service.refusals import Refusal

MOST_PER_TOKEN = 16
MOST_IN_ALL = 256


@dataclass(frozen=True)
class _Held:
    attempt: Attempt
    token_id: str
    context: Context
    """That of the request which started it, so that the log puts its expiry down to the same token."""


class OpenAttempts:
    """An attempt that has ended repeats its answer until it expires or its place is needed."""

    def __init__(self, per_token: int = MOST_PER_TOKEN, in_all: int = MOST_IN_ALL) -> None:
        self._per_token, self._in_all = per_token, in_all
        self._held: dict[str, _Held] = {}
        self._lock = threading.Lock()

    def start(self, token_id: str, begin: Callable[[], Attempt]) -> tuple[str, Attempt]:
        """Calls `begin` only if there is room. Gives the new attempt's id, and the attempt."""
        self._drop_expired()
        with self._lock:
            own = [attempt_id for attempt_id, held in self._held.items() if held.token_id == token_id]
            self._make_room(own, self._per_token, "This token")
            self._make_room(list(self._held), self._in_all, "The server")
            attempt_id, attempt = secrets.token_hex(16), begin()
            self._held[attempt_id] = _Held(attempt, token_id, copy_context())
        return attempt_id, attempt

    def find(self, token_id: str, attempt_id: str) -> Attempt:
        """Another token's attempt looks like none."""
        self._drop_expired()
        with self._lock:
            held = self._held.get(attempt_id)
        if held is None or held.token_id != token_id:
            raise Refusal(
                "unknown-attempt", "This token has no such attempt, or it has expired.", "start another attempt."
            )
        return held.attempt

    def _make_room(self, attempt_ids: list[str], most: int, holder: str) -> None:
        if len(attempt_ids) < most:
            return
        for attempt_id in attempt_ids:
            if self._held[attempt_id].attempt.status.decision != "continue":
                del self._held[attempt_id]
                return
        raise Refusal(
            "too-many-attempts", f"{holder} has {most} attempts open.", "finish one, or wait for one to expire."
        )

    def _drop_expired(self) -> None:
        with self._lock:
            expired = [attempt_id for attempt_id, held in self._held.items() if held.attempt.expired]
            dropped = [self._held.pop(attempt_id) for attempt_id in expired]
        for held in dropped:
            held.context.run(held.attempt.close)
