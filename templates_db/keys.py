"""Secrets, the slots that wrap the data key, and the sealing of records."""

import hashlib
import hmac
import json
import os
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from templates_db.errors import StoreError

KEY_BYTES = 32
_VERSION = b"\x01"
_NONCE_BYTES = 12
_COST = {"memory_cost": 64 * 1024, "iterations": 3, "lanes": 4}
# A file chooses its own cost, so without a cap it could make us allocate or compute without end.
_MAX_COST = {"memory_cost": 1024 * 1024, "iterations": 10, "lanes": 16}
_MAX_KEY_FILE_BYTES = 4096


@dataclass(frozen=True)
class Secret:
    """A passphrase or a key file's content, with the derivation that suits it."""

    kdf: str
    material: bytes = field(repr=False)

    @classmethod
    def from_passphrase(cls, passphrase: str) -> Self:
        if not passphrase:
            raise StoreError("The passphrase is empty.", "choose a long passphrase, or use a key file.")
        return cls("argon2id", unicodedata.normalize("NFKC", passphrase).encode(errors="surrogateescape"))

    @classmethod
    def from_key_file(cls, path: Path) -> Self:
        hint = "give the gallery's key file, or make a new one with `biometric keygen FILE`."
        try:
            with path.open("rb") as file:
                content = file.read(_MAX_KEY_FILE_BYTES + 1)
        except OSError as error:
            raise StoreError(f"Cannot read the key file {path}: {error.strerror}.", hint) from None
        if not KEY_BYTES <= len(content) <= _MAX_KEY_FILE_BYTES or not content.strip():
            raise StoreError(f"{path} is no key file: one holds {KEY_BYTES} to {_MAX_KEY_FILE_BYTES} bytes.", hint)
        return cls("hmac-sha256", content.strip())


def seal(cipher: AESGCM, plain: bytes, context: bytes) -> bytes:
    nonce = os.urandom(_NONCE_BYTES)
    return _VERSION + nonce + cipher.encrypt(nonce, plain, _VERSION + context)


def unseal(cipher: AESGCM, sealed: bytes, context: bytes) -> bytes:
    """Raises InvalidTag unless `sealed` is unchanged and was made for this context."""
    if not isinstance(sealed, bytes) or len(sealed) <= _NONCE_BYTES or sealed[:1] != _VERSION:
        raise InvalidTag
    return cipher.decrypt(sealed[1 : 1 + _NONCE_BYTES], memoryview(sealed)[1 + _NONCE_BYTES :], _VERSION + context)


def derive(key: bytes, purpose: bytes) -> bytes:
    return hmac.digest(key, purpose, "sha256")


def wrap(data_key: bytes, secret: Secret, gallery_id: bytes) -> bytes:
    """A key slot: a checksum, so that damage is not taken for a wrong secret, and then JSON."""
    slot: dict[str, Any] = {"kdf": secret.kdf, "salt": os.urandom(16).hex(), "gallery": gallery_id.hex()}
    if secret.kdf == "argon2id":
        slot |= _COST
    slot["key"] = seal(_wrapping_cipher(secret, slot), data_key, gallery_id).hex()
    body = json.dumps(slot).encode()
    return hashlib.sha256(body).digest() + body


def is_whole(stored: object) -> bool:
    return isinstance(stored, bytes) and hashlib.sha256(stored[32:]).digest() == stored[:32]


def unwrap(stored: bytes, secret: Secret) -> tuple[bytes, bytes] | None:
    """The data key and gallery id, or None if the slot is another secret's. Raises ValueError for a damaged slot."""
    try:
        if not is_whole(stored):
            raise ValueError("its checksum is wrong")
        slot = json.loads(stored[32:])
        if slot["kdf"] != secret.kdf:
            return None
        gallery_id = bytes.fromhex(slot["gallery"])
        return unseal(_wrapping_cipher(secret, slot), bytes.fromhex(slot["key"]), gallery_id), gallery_id
    except InvalidTag:
        return None
    except (KeyError, TypeError) as error:
        raise ValueError("it is malformed") from error


def _wrapping_cipher(secret: Secret, slot: dict[str, Any]) -> AESGCM:
    salt = bytes.fromhex(slot["salt"])
    if secret.kdf != "argon2id":
        return AESGCM(derive(salt, secret.material))
    for name, most in _MAX_COST.items():
        if not 1 <= slot[name] <= most:
            raise ValueError(f"it asks for a key-derivation {name} of {slot[name]}, and the cap is {most}")
    cost = {name: slot[name] for name in _COST}
    return AESGCM(Argon2id(salt=salt, length=KEY_BYTES, **cost).derive(secret.material))
