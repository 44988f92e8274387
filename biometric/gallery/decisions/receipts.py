"""What a gallery keeps of each receipt. It holds neither the nonce nor the name, so it can outlive its person."""

import hmac
from typing import Any

from biometric.gallery.storage import codec, template_blocks
from biometric.gallery.storage.record_store import GALLERY
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.signing_keys import RECEIPT_S
from biometric.support import days

KIND = "nonce"


def is_used(repository: Repository, nonce: str) -> bool:
    """A damaged record raises, so that it cannot free a nonce."""
    return repository.optional(GALLERY, KIND, _number(repository, nonce)) is not None


def issue(repository: Repository, person: Person, nonce: str, challenge: bool) -> None:
    fields = {"slot": person.slot, "iat": int(days.now()), "challenge": challenge}
    repository.put(GALLERY, KIND, _number(repository, nonce), codec.pack(fields))


def claims(repository: Repository, nonce: str) -> dict[str, Any] | None:
    """Those of the nonce's receipt. None if there is none, it has expired, or its person is no longer active."""
    if (data := repository.optional(GALLERY, KIND, _number(repository, nonce))) is None:
        return None
    stored = codec.unpack(data)[0]
    expiry, subject = stored["iat"] + RECEIPT_S, template_blocks.namer(repository)(stored["slot"])
    if days.now() >= expiry or subject is None or repository.bar(repository.person(subject)):
        return None
    return {"sub": subject, "nonce": nonce, "iat": stored["iat"], "exp": expiry, "challenge": stored["challenge"]}


def _number(repository: Repository, nonce: str) -> int:
    """The first 63 bits of a keyed digest. The prefix has a character that no name has."""
    digest = hmac.digest(bytes.fromhex(repository.state.name_key), f"nonce\0{nonce}".encode(), "sha256")
    return int.from_bytes(digest[:8]) >> 1
