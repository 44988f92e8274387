"""Tokens for the HTTP service. Only their digests are stored."""

import hashlib
import hmac
import secrets

from biometric.errors import BiometricError, check_choice
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.records import timestamp
from biometric.gallery.storage.repository import Repository

VERIFIER, OPERATOR = "verifier", "operator"


def create(repository: Repository, role: str, name: str) -> dict[str, str]:
    check_choice("role", role, (VERIFIER, OPERATOR))
    token = f"bio_{secrets.token_urlsafe(32)}"
    about = {"id": secrets.token_hex(4), "role": role, "name": name[:100], "created": timestamp()}
    repository.state.tokens.append(about | {"digest": _digest(token)})
    audit_log.append(repository, "create token", id=about["id"], role=role)
    return about | {"token": token}


def listed(repository: Repository) -> list[dict[str, str]]:
    return [_public(stored) for stored in repository.state.tokens]


def revoke(repository: Repository, token_id: str) -> None:
    kept = [stored for stored in repository.state.tokens if stored["id"] != token_id]
    if len(kept) == len(repository.state.tokens):
        # The id is not echoed, in case someone gave the token itself.
        raise BiometricError(f"{repository.path} has no token with that id.", "`biometric token list` shows the ids.")
    repository.state.tokens = kept
    audit_log.append(repository, "revoke token", id=token_id)


def holder(repository: Repository, token: str) -> dict[str, str] | None:
    digest = _digest(token)
    return next((_public(t) for t in repository.state.tokens if hmac.compare_digest(t["digest"], digest)), None)


def _public(stored: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in stored.items() if key != "digest"}


def _digest(token: str) -> str:
    """A token has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(token.encode()).hexdigest()
