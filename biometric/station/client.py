"""Requests to the gallery's server. They go to the named host alone: no proxy is used and no redirect is followed."""

import ipaddress
import json
import secrets
import ssl
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from biometric.support.errors import BiometricError
from biometric.support.hints import command, option

Json = dict[str, Any]
PATIENCE_S = 30.0
"""For how long a request is sent again."""
_RESEND_S = 0.5
_TRANSIENT = (429, 502, 503, 504)
_HINTS = {
    "token": "ask the gallery's operator for a new token, and start the station with it.",
    "unknown-subject": "check the spelling, or enrol the person first.",
    "nonce-used": "ask the application for a new link.",
    "unknown-attempt": "start the visit again.",
}
"""In place of the server's own, which are written for programmers."""


class UnreachableError(BiometricError):
    """The request may or may not have been carried out. Sending it again may succeed."""


class RefusedError(BiometricError):
    def __init__(self, status: int, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.status = status


@dataclass(frozen=True)
class Upload:
    """A block's files by name, and the query parameters that say how to read them."""

    files: Mapping[str, bytes] = field(default_factory=dict)
    query: Mapping[str, Any] = field(default_factory=dict)


def read_token(path: Path) -> str:
    token = path.read_text("utf-8-sig", "replace").strip()
    if not (token and token.isascii() and token.isprintable()) or " " in token:
        raise BiometricError(f"{path} holds no token.", f"put in it only the token from {command('token create')}.")
    return token


class Client:
    def __init__(self, url: str, token: str, ca_file: Path | None = None) -> None:
        try:
            parts = urlsplit(url)
            self._host, self._port, self._prefix = parts.hostname or "", parts.port, parts.path.rstrip("/")
        except ValueError:
            self._host = ""
        if not self._host or parts.scheme not in ("http", "https") or parts.username or parts.query or parts.fragment:
            raise BiometricError(
                f"{option('server')} is not a server's address.", "write it as https://gallery.example:8000."
            )
        if parts.scheme == "http" and not _is_loopback(self._host):
            raise BiometricError(
                f"With {url}, the token and the recordings would cross the network unencrypted.", "use https."
            )
        self.url, self._token = url, token
        try:
            self._tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        except OSError as error:
            hint = f"give {option('ca_file')} a certificate in PEM format."
            raise BiometricError(f"Cannot use {ca_file}: {error.strerror}.", hint) from None

    def once(self, method: str, path: str, timeout_s: float) -> Json:
        return self.parsed(self._exchange(method, path, {}, b"", timeout_s))

    def insist(
        self, method: str, path: str, upload: Upload, give_up: threading.Event, patience_s: float = PATIENCE_S
    ) -> bytes:
        """Resends after a network fault. Each copy of a POST has the same Idempotency-Key, so it counts once."""
        headers, body = _multipart(upload.files) if upload.files else ({}, b"")
        if method == "POST":
            headers["Idempotency-Key"] = secrets.token_hex(16)
        target = f"{path}?{urlencode(upload.query, doseq=True)}" if upload.query else path
        deadline = time.monotonic() + patience_s
        while True:
            try:
                return self._exchange(method, target, headers, body, patience_s / 2)
            except UnreachableError:
                if time.monotonic() > deadline or give_up.wait(_RESEND_S):
                    raise

    def parsed(self, body: bytes) -> Json:
        if (answer := _json_object(body)) is None:
            raise BiometricError(f"{self.url} does not answer as a gallery's server does.", "check the address.")
        return answer

    def _exchange(self, method: str, target: str, headers: Mapping[str, str], body: bytes, timeout_s: float) -> bytes:
        if self._tls:
            connection: HTTPConnection = HTTPSConnection(self._host, self._port, timeout=timeout_s, context=self._tls)
        else:
            connection = HTTPConnection(self._host, self._port, timeout=timeout_s)
        try:
            headers = {**headers, "Authorization": f"Bearer {self._token}"}
            connection.request(method, f"{self._prefix}/v1{target}", body or None, headers)
            response = connection.getresponse()
            content = response.read()
        except ssl.SSLCertVerificationError as error:
            raise BiometricError(
                f"The certificate of {self.url} is not trusted: {error.verify_message}.",
                f"check the address, or give {option('ca_file')} the certificate of your own authority.",
            ) from None
        except (OSError, HTTPException) as error:
            cause = getattr(error, "strerror", None) or "no answer"
            hint = "check the network, and that the server runs."
            raise UnreachableError(f"The server at {self.url} cannot be reached: {cause}.", hint) from None
        finally:
            connection.close()
        if 200 <= response.status < 300:
            return content
        refusal = _json_object(content) or {}
        message = str(refusal.get("error", f"{self.url} answered with status {response.status}."))
        hint = str(refusal.get("hint", "check the address."))
        hint = next((_HINTS[code] for code in _HINTS if code in refusal.get("codes", ())), hint)
        if response.status in _TRANSIENT:
            raise UnreachableError(message, hint)
        raise RefusedError(response.status, message, hint)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _json_object(body: bytes) -> Json | None:
    try:
        value = json.loads(body)
    except ValueError:
        return None
    return value if isinstance(value, dict) else None


def _multipart(files: Mapping[str, bytes]) -> tuple[dict[str, str], bytes]:
    """The names have no quotes or control characters, since `file_name` made them."""
    boundary = secrets.token_hex(16)
    parts = [
        f'--{boundary}\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'.encode()
        + content
        + b"\r\n"
        for name, content in files.items()
    ]
    body = b"".join([*parts, f"--{boundary}--\r\n".encode()])
    return {"Content-Type": f"multipart/form-data; boundary={boundary}"}, body
