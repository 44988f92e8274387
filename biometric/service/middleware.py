"""What every request passes before it is answered: origin, token, role, rate, size and time."""

import asyncio
import hashlib
from contextlib import nullcontext
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from biometric.gallery.admin.tokens import Invalid, Token
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import audit_log
from biometric.service import docs_page, roles
from biometric.service.allowances import Allowances
from biometric.service.deadlines import TimedBody
from biometric.service.refusals import Refusal, explain, no_valid_token
from biometric.support.errors import BiometricError
from biometric.support.hints import command
from biometric.support.limits import MIB

_OPEN = ("/", "/healthz", "/.well-known/jwks.json", *docs_page.PATHS)
_WITHOUT_TOKEN_PER_MINUTE = 120
_LONGEST_ADDRESS = 64
"""Behind a proxy the address comes from a header, which may be of any length."""
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Limits:
    upload_mib: int
    per_minute: int
    """Requests, for each token."""

    @property
    def upload_bytes(self) -> int:
        return self.upload_mib * MIB


class AccessControl:
    """It refuses by default, so a new route needs an operator's token unless `roles` names it."""

    def __init__(self, app: ASGIApp, gallery: ServedGallery, limits: Limits) -> None:
        self._app, self._gallery, self._limits = app, gallery, limits
        self._per_token = Allowances(limits.per_minute, "requests")
        self._per_address = Allowances(
            min(limits.per_minute, _WITHOUT_TOKEN_PER_MINUTE), "requests with no valid token"
        )
        self._were_valid: set[bytes] = set()
        self._turn = asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received, timed = 0, TimedBody(receive)

        async def counted() -> Message:
            nonlocal received
            message = await timed()
            self._check_size(received := received + len(message.get("body", b"")))
            return message

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        try:
            if scope["path"] not in _OPEN:
                await self._admit(scope, Headers(scope=scope))
            await self._app(scope, counted, guarded)
        except (HTTPException, BiometricError, MemoryError) as error:
            await explain(error, self._gallery.path, trusted=False)(scope, receive, guarded)

    async def _admit(self, scope: Scope, headers: Headers) -> None:
        if _is_cross_site(headers):
            raise Refusal("cross-site", "Requests from another site's pages are refused.", "open the console itself.")
        # The token comes before the limit on addresses, so that nobody can lock out a neighbour who has a valid one.
        if isinstance(holder := await self._holder(headers.get("authorization", "")), str):
            self._per_address.spend(scope["client"][0][:_LONGEST_ADDRESS] if scope.get("client") else "")
            raise no_valid_token(holder)
        roles.check_route(holder["role"], scope["method"], scope["path"])
        self._per_token.spend(holder["id"])
        self._check_size(int(headers.get("content-length", 0)))
        scope["token"] = holder
        audit_log.actor.set(holder)

    async def _holder(self, authorization: str) -> Token | Invalid:
        """Tokens that have not yet been valid take turns, so a flood of wrong ones occupies only one thread."""
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer" or not token.strip():
            return "missing"
        digest = hashlib.sha256(token.strip().encode()).digest()
        async with nullcontext() if digest in self._were_valid else self._turn:
            holder = await run_in_threadpool(self._gallery.holder, token.strip())
        if isinstance(holder, str):
            self._were_valid.discard(digest)
        else:
            self._were_valid.add(digest)
        return holder

    def _check_size(self, size: int) -> None:
        if size > self._limits.upload_bytes:
            hint = f"average or compress the recording first, or ask for a larger {command('serve', max_upload=None)}."
            raise Refusal("too-large", f"The upload is over {self._limits.upload_mib} MiB.", hint)


def _is_cross_site(headers: Headers) -> bool:
    """A second line of defence. The first is that no cookie is used, so another site has no token to ride on."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    try:
        return "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host")
    except ValueError:
        return True
