"""Errors as JSON: the command line's `error` and `hint`, and `codes`."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from biometric.gallery.admin.tokens import Invalid
from biometric.support import limits
from biometric.support.errors import (
    BiometricError,
    BusyError,
    MissingExtraError,
    StaleError,
    StorageError,
    UnknownSubjectError,
    UsedNonceError,
)
from biometric.support.hints import command

STATUS = {
    "bad-parameter": 400,
    "bad-input": 400,
    "token": 401,
    "role": 403,
    "cross-site": 403,
    "unknown-subject": 404,
    "unknown-attempt": 404,
    "unknown-route": 404,
    "no-receipt": 404,
    "method": 405,
    "timeout": 408,
    "stale": 409,
    "nonce-used": 409,
    "withdrawn": 409,
    "too-large": 413,
    "key-reused": 422,
    "rate-limit": 429,
    "too-many-attempts": 429,
    "server": 500,
    "busy": 503,
}
"""Each error's code, and its HTTP status."""
_BUSY_WAIT_S = 5
_log = logging.getLogger("uvicorn.error")


class Refusal(HTTPException):
    def __init__(self, code: str, message: str, hint: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(STATUS[code], message, headers)
        self.code, self.hint = code, hint


def no_valid_token(why: Invalid) -> Refusal:
    new = f"ask for a new one from {command('token create')}."
    message, hint = {
        "missing": (
            "No token was sent.",
            f"send `Authorization: Bearer TOKEN`, with one from {command('token create')}.",
        ),
        "unknown": (
            "This gallery does not know that token.",
            "check that it was copied whole, and is for this server.",
        ),
        "expired": ("That token has expired.", new),
        "revoked": ("That token was revoked.", new),
    }[why]
    return Refusal("token", message, hint, {"WWW-Authenticate": "Bearer"})


def wrong_method(allowed: Sequence[str]) -> Refusal:
    hint, headers = f"use {' or '.join(allowed)}.", {"Allow": ", ".join(allowed)}
    return Refusal("method", "This route does not take that method.", hint, headers)


def explain(error: Exception, gallery: Path, trusted: bool) -> JSONResponse:
    """What is wrong with the gallery itself may name people, so a verifier does not hear it."""
    if isinstance(error, StorageError):
        _log.error("%s Hint: %s", error, error.hint)
    refusal = _as_refusal(error, trusted)
    message, hint = (text.replace(str(gallery), gallery.name) for text in (refusal.detail, refusal.hint))
    body = {"error": message, "hint": hint, "codes": [refusal.code]}
    return JSONResponse(body, refusal.status_code, refusal.headers)


def _as_refusal(error: Exception, trusted: bool) -> Refusal:
    # A StorageError says what was changed all the same.
    if limits.ran_out_of_memory(error) and not isinstance(error, StorageError):
        _log.error("A request needed more memory than the server has free.")
        hint = "send a shorter recording or fewer channels, or ask the operator to give the server more memory."
        return Refusal("too-large", "The server has not enough free memory for this.", hint)
    match error:
        case Refusal():
            return error
        case HTTPException(status_code=404):
            return Refusal("unknown-route", "There is no such route.", "/docs lists the routes.")
        case HTTPException(status_code=405):
            return wrong_method([(error.headers or {})["Allow"]])
        case HTTPException():
            return Refusal("bad-input", error.detail, "send a session as multipart `files`.")
        case RequestValidationError():
            message = " ".join(f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}." for fault in error.errors())
            if any(fault["loc"][0] == "body" for fault in error.errors()):
                return Refusal("bad-input", message, "send a session as multipart `files`.")
            return Refusal("bad-parameter", message, "/docs describes the parameters.")
        case StaleError():
            return Refusal("stale", str(error), error.hint)
        case UsedNonceError():
            return Refusal("nonce-used", str(error), error.hint)
        case BusyError():
            message, hint = "Another process has locked the gallery.", f"send the request again in {_BUSY_WAIT_S} s."
            return Refusal("busy", message, hint, {"Retry-After": str(_BUSY_WAIT_S)})
        case StorageError() if trusted:
            return Refusal("server", str(error), error.hint)
        case UnknownSubjectError() if trusted:
            return Refusal("unknown-subject", str(error), error.hint)
        case MissingExtraError() if not trusted:
            # The usual hint has the server's own paths.
            return Refusal("bad-input", str(error), "ask the server's operator to install it.")
        case BiometricError() if not isinstance(error, StorageError | UnknownSubjectError):
            return Refusal("bad-input", str(error), error.hint)
    return Refusal("server", "The server cannot answer this.", "ask its operator to read its log.")
