"""Tokens for the HTTP service. Only their digests are stored."""

import hashlib
import hmac
import secrets
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.support.days import timestamp
from biometric.support.errors import BiometricError, check_choice
from biometric.support.hints import command

VERIFIER, TECHNICIAN, OPERATOR = "verifier", "technician", "operator"
_MOST_DAYS = 3650
_MOST_REVOKED = 100

Invalid = Literal["missing", "unknown", "expired", "revoked"]
Token = dict[str, Any]
"""`id`, `role`, `name`, `created`, `expires` (a UTC time, or None for never), `expired` and `require_challenge`."""


def create(
    repository: Repository, role: str, name: str, expires_in_days: float | None, require_challenge: bool
) -> Token:
    check_choice("role", role, (VERIFIER, TECHNICIAN, OPERATOR))
    token = f"bio_{secrets.token_urlsafe(32)}"
    stored: Token = {"id": secrets.token_hex(4), "role": role, "name": name[:100], "created": timestamp()}
    if expires_in_days is not None:
        stored["expires"] = _time_after(expires_in_days)
    if require_challenge:
        repository.state.requirements.vowels()  # It raises for a gallery that has no sounds to draw one from.
        stored["require_challenge"] = True
    repository.state.tokens.append(stored | {"digest": _digest(token)})
    audit_log.append(
        repository, "create token", id=stored["id"], name=stored["name"], role=role, expires=stored.get("expires")
    )
    return _public(stored) | {"token": token}


def listed(repository: Repository) -> list[Token]:
    return [_public(stored) for stored in repository.state.tokens]


def revoke(repository: Repository, token_id: str) -> None:
    state = repository.state
    if (found := next((stored for stored in state.tokens if stored["id"] == token_id), None)) is None:
        # The id is not echoed, in case someone gave the token itself.
        raise BiometricError(f"{repository.path} has no token with that id.", f"{command('token list')} shows the ids.")
    state.tokens.remove(found)
    state.revoked_tokens = [*state.revoked_tokens, found["digest"]][-_MOST_REVOKED:]
    audit_log.append(repository, "revoke token", id=token_id, name=found["name"])


def holder(repository: Repository, token: str) -> Token | Invalid:
    digest = _digest(token)
    if found := next((t for t in repository.state.tokens if hmac.compare_digest(t["digest"], digest)), None):
        return "expired" if _has_expired(found) else _public(found)
    return "revoked" if digest in repository.state.revoked_tokens else "unknown"


def _time_after(days: float) -> str:
    if not 0 < days <= _MOST_DAYS:
        hint = f"give more than 0 and at most {_MOST_DAYS}, or leave it out for a token that never expires."
        raise BiometricError(f"A token cannot expire in {days:g} days.", hint)
    return (datetime.now(UTC) + timedelta(days=days)).isoformat(timespec="seconds")


def _has_expired(stored: Token) -> bool:
    return "expires" in stored and datetime.now(UTC) >= datetime.fromisoformat(stored["expires"])


def _public(stored: Token) -> Token:
    shown: Token = {key: value for key, value in stored.items() if key != "digest"}
    defaults = {"expires": None, "require_challenge": False}
    return shown | {key: stored.get(key, value) for key, value in defaults.items()} | {"expired": _has_expired(stored)}


def _digest(token: str) -> str:
    """A token has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(token.encode()).hexdigest()
