"""Errors as the command line's JSON: `error` and `hint`."""

import logging
from collections.abc import Mapping
from pathlib import Path

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from biometric.errors import BiometricError, StorageError, UnknownSubjectError

_log = logging.getLogger("uvicorn.error")


class Refusal(HTTPException):
    def __init__(self, status: int, message: str, hint: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, message, headers)
        self.hint = hint


def explain(error: Exception, gallery: Path, trusted: bool) -> JSONResponse:
    """What is wrong with the gallery itself may name people, so only an operator and the server's log hear it."""
    status, message, hint = 500, "The server cannot answer this.", "ask its operator to read its log."
    if isinstance(error, HTTPException):
        status, message, hint = error.status_code, error.detail, getattr(error, "hint", "see /openapi.json.")
    elif isinstance(error, RequestValidationError):
        message = " ".join(f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}." for fault in error.errors())
        in_body = any(fault["loc"][0] == "body" for fault in error.errors())
        status, hint = 400, "/openapi.json has the options."
        if in_body:
            hint = f"send a session as multipart `files`; {hint}"
    elif isinstance(error, StorageError):
        _log.error("%s Hint: %s", error, error.hint)
        message, hint = (str(error), error.hint) if trusted else (message, hint)
    elif isinstance(error, BiometricError):
        status, message, hint = 404 if isinstance(error, UnknownSubjectError) else 400, str(error), error.hint
    body = {"error": message.replace(str(gallery), gallery.name), "hint": hint}
    return JSONResponse(body, status, getattr(error, "headers", None))
