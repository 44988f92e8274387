"""How long the server waits for a request to arrive. Uvicorn itself would wait for ever."""

import asyncio
import time

from starlette.types import Message, Receive
from uvicorn.protocols.http.h11_impl import H11Protocol

from biometric.service.refusals import Refusal

WAIT_S = 30.0
SLOWEST_BYTES_PER_S = 16 * 1024


class TimedBody:
    """A `receive` that refuses a body which stops, or trickles.

    The client starts with WAIT_S in hand, and spends it while the server waits for the body.
    Each SLOWEST_BYTES_PER_S that arrive give a second back, up to WAIT_S.
    """

    def __init__(self, receive: Receive) -> None:
        self._receive, self._left_s, self._is_whole = receive, WAIT_S, False

    async def __call__(self) -> Message:
        if self._is_whole:
            return await self._receive()
        started = time.monotonic()
        try:
            async with asyncio.timeout(self._left_s):
                message = await self._receive()
        except TimeoutError:
            cause = f"The upload stopped for {WAIT_S:g} s, or stayed under {SLOWEST_BYTES_PER_S // 1024} KiB/s."
            raise Refusal("timeout", cause, "check the network, and send it again.", {"Connection": "close"}) from None
        earned_s = len(message.get("body", b"")) / SLOWEST_BYTES_PER_S
        self._left_s = min(WAIT_S, self._left_s - (time.monotonic() - started) + earned_s)
        self._is_whole = not message.get("more_body", False)
        return message


class TimedConnection(H11Protocol):
    """Closes a connection that has brought no request's whole headers WAIT_S after it opened, or was last answered.

    That also ends a body which goes on trickling after its request was refused.
    """

    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._restart_timer()

    def on_response_complete(self) -> None:
        self._restart_timer()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def _restart_timer(self) -> None:
        self._stop_timer()
        self._timer = self.loop.call_later(WAIT_S, self._close_unless_answering)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _close_unless_answering(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
