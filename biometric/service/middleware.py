"""What every request passes before its body is read: origin, token, role, rate and size."""

import math
import re
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from biometric.errors import BiometricError
from biometric.gallery.admin.tokens import OPERATOR
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import audit_log
from biometric.limits import MIB
from biometric.service.refusals import Refusal, explain

_OPEN = ("/", "/healthz")
_VERIFY = re.compile(r"/v1/subjects/.+/(verify|attempts)|/v1/attempts/[^/]+/(blocks|finish)")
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
    """It refuses by default, so a new route needs an operator's token unless it is named here."""

    def __init__(self, app: ASGIApp, gallery: ServedGallery, limits: Limits) -> None:
        self._app, self._gallery, self._limits = app, gallery, limits
        self._allowances: dict[str, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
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
        except (HTTPException, BiometricError) as error:
            await explain(error, self._gallery.path, trusted=False)(scope, receive, guarded)
        else:
            await self._app(scope, counted, guarded)

    async def _admit(self, scope: Scope, headers: Headers) -> None:
        if _is_cross_site(headers):
            raise Refusal(403, "Requests from another site's pages are refused.", "open the console itself.")
        scheme, _, token = headers.get("authorization", "").partition(" ")
        holder = await run_in_threadpool(self._gallery.holder, token.strip()) if scheme.lower() == "bearer" else None
        if holder is None:
            hint = "send `Authorization: Bearer TOKEN`, with a token from `biometric token create`."
            raise Refusal(401, "The token is missing, wrong or revoked.", hint, {"WWW-Authenticate": "Bearer"})
        if holder["role"] != OPERATOR and not (scope["method"] == "POST" and _VERIFY.fullmatch(scope["path"])):
            raise Refusal(403, "A verifier's token can only verify.", "use an operator's token.")
        self._spend(holder["id"])
        self._check_size(int(headers.get("content-length", 0)))
        scope["role"], scope["token_id"] = holder["role"], holder["id"]
        audit_log.actor.set(f"{holder['role']} {holder['id']}")

    def _spend(self, token_id: str) -> None:
        """Each token has a minute's allowance, which refills evenly."""
        most, now = self._limits.per_minute, time.monotonic()
        left, then = self._allowances.get(token_id, (most, now))
        left = min(most, left + (now - then) * most / 60)
        if left < 1:
            wait_s = str(math.ceil((1 - left) * 60 / most))
            raise Refusal(429, f"Over {most} requests a minute.", f"wait {wait_s} s.", {"Retry-After": wait_s})
        self._allowances[token_id] = left - 1, now

    def _check_size(self, size: int) -> None:
        if size > self._limits.upload_bytes:
            hint = "average or compress the recording first, or raise --max-upload."
            raise Refusal(413, f"The upload is over {self._limits.upload_mib} MiB.", hint)


def _is_cross_site(headers: Headers) -> bool:
    """A second line of defence. The first is that no cookie is used, so another site has no token to ride on."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    try:
        return "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host")
    except ValueError:
        return True
