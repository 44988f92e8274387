"""Gives the first answer again when a request is resent with the same `Idempotency-Key`."""

import asyncio
import hashlib
import json
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.responses import JSONResponse

from biometric.gallery.served import ServedGallery
from biometric.service.bodies import checked_form
from biometric.service.refusals import Refusal, no_valid_token
from biometric.support.limits import MIB

KEY_HEADER, REPEAT_HEADER = "Idempotency-Key", "Idempotent-Replayed"
KEPT_S = 300
MOST_PER_TOKEN = 1024
MOST_BYTES_PER_TOKEN = 16 * MIB


@dataclass(frozen=True)
class Concerns:
    """What a route tells the store about its answer, in `request.state.concerns`."""

    subjects: Sequence[str] | None
    """The answer is withdrawn when one of these people is suspended or erased. With None, when anyone is."""
    may_run_again: bool = True
    """Whether the request is then carried out anew. An enrolment must not be: it would bring back the erased."""


@dataclass(frozen=True)
class _Answer:
    request_digest: bytes
    body: bytes
    concerns: Concerns
    log_length: int
    """Taken before the request ran, so that a change which overlapped with it is seen too."""
    expiry: asyncio.TimerHandle


class Repeats:
    """Each token's latest answers, in memory. Errors are not kept. Only the event loop's thread uses it."""

    def __init__(self, gallery: ServedGallery) -> None:
        self._gallery = gallery
        self._answers: defaultdict[str, dict[str, _Answer]] = defaultdict(dict)
        self._running: dict[tuple[str, str], asyncio.Event] = {}

    async def answer(
        self, token_id: str, key: str, digest: bytes, run: Callable[[], Awaitable[tuple[Response, Concerns]]]
    ) -> Response:
        """Calls `run` unless there is an answer to repeat. Requests with one key take turns."""
        while earlier := self._running.get((token_id, key)):
            await earlier.wait()
        self._running[token_id, key] = asyncio.Event()
        try:
            if (first := self._answers[token_id].get(key)) and await self._still_holds(token_id, first, digest):
                return JSONResponse(json.loads(first.body) | {"repeat": True}, headers={REPEAT_HEADER: "true"})
            self._forget(token_id, key)
            log_length = await run_in_threadpool(self._gallery.log_length)
            response, concerns = await run()
            expiry = asyncio.get_running_loop().call_later(KEPT_S, self._forget, token_id, key)
            self._keep(token_id, key, _Answer(digest, bytes(response.body), concerns, log_length, expiry))
            return response
        finally:
            self._running.pop((token_id, key)).set()

    async def _still_holds(self, token_id: str, first: _Answer, digest: bytes) -> bool:
        if digest != first.request_digest:
            message = f"This {KEY_HEADER} was used with another route, other parameters or other files."
            raise Refusal("key-reused", message, "make a new key for each new request.")
        # The token was valid on arrival, but the request may have waited since.
        is_expired = {token["id"]: token["expired"] for token in await run_in_threadpool(self._gallery.tokens)}
        if is_expired.get(token_id, True):
            raise no_valid_token("expired" if token_id in is_expired else "revoked")
        if not await run_in_threadpool(self._gallery.withdrawn_since, first.log_length, first.concerns.subjects):
            return True
        if first.concerns.may_run_again:
            return False
        message = "This request was carried out, but a person has been suspended or erased since."
        raise Refusal("withdrawn", message, "look the person up before you enrol them again with a new key.")

    def _keep(self, token_id: str, key: str, answer: _Answer) -> None:
        own = self._answers[token_id]
        own[key] = answer
        while len(own) > MOST_PER_TOKEN or sum(len(kept.body) for kept in own.values()) > MOST_BYTES_PER_TOKEN:
            self._forget(token_id, next(iter(own)))

    def _forget(self, token_id: str, key: str) -> None:
        if answer := self._answers[token_id].pop(key, None):
            answer.expiry.cancel()


class RepeatableRoute(APIRoute):
    """A route whose function sets `request.state.concerns`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_once(request: Request) -> Response:
            if (key := request.headers.get(KEY_HEADER)) is None:
                return await handle(request)

            async def run() -> tuple[Response, Concerns]:
                return await handle(request), request.state.concerns

            form = await checked_form(request)
            try:
                digest = await run_in_threadpool(_digest, request, form)
                return await request.app.state.repeats.answer(request.scope["token"]["id"], key, digest, run)
            finally:
                await form.close()

        return handle_once


def _digest(request: Request, form: FormData) -> bytes:
    """Of the files, and not of the body: a client picks a new multipart boundary each time."""
    files = []
    for field, file in form.multi_items():
        if isinstance(file, UploadFile):
            content = hashlib.sha256()
            while chunk := file.file.read(MIB):
                content.update(chunk)
            files.append((field, file.filename or "", content.hexdigest()))
            file.file.seek(0)
    query = sorted(request.query_params.multi_items(), key=lambda item: item[0])
    return hashlib.sha256(json.dumps([request.scope["path"], query, sorted(files)]).encode()).digest()
