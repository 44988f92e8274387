"""Tokens for the HTTP service. Only their digests are stored."""

import hashlib
import hmac
import secrets

from biometric.errors import BiometricError, check_choice
from biometric.gallery import audit
from biometric.gallery.vault import Vault, timestamp

VERIFIER, OPERATOR = "verifier", "operator"


def create(vault: Vault, role: str, name: str) -> dict[str, str]:
    check_choice("role", role, (VERIFIER, OPERATOR))
    token = f"bio_{secrets.token_urlsafe(32)}"
    about = {"id": secrets.token_hex(4), "role": role, "name": name[:100], "created": timestamp()}
    vault.state.tokens.append(about | {"digest": _digest(token)})
    audit.record(vault, "create token", id=about["id"], role=role)
    return about | {"token": token}


def listed(vault: Vault) -> list[dict[str, str]]:
    return [_public(stored) for stored in vault.state.tokens]


def revoke(vault: Vault, token_id: str) -> None:
    kept = [stored for stored in vault.state.tokens if stored["id"] != token_id]
    if len(kept) == len(vault.state.tokens):
        # The id is not echoed, in case someone gave the token itself.
        raise BiometricError(f"{vault.path} has no token with that id.", "`biometric token list` shows the ids.")
    vault.state.tokens = kept
    audit.record(vault, "revoke token", id=token_id)


def holder(vault: Vault, token: str) -> dict[str, str] | None:
    digest = _digest(token)
    return next((_public(t) for t in vault.state.tokens if hmac.compare_digest(t["digest"], digest)), None)


def _public(stored: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in stored.items() if key != "digest"}


def _digest(token: str) -> str:
    """A token has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(token.encode()).hexdigest()
