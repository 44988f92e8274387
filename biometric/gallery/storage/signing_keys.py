"""The Ed25519 key that signs receipts, and the public half of those before it."""

import secrets
from dataclasses import asdict, dataclass
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.support import days

KIND = "signing"
RECEIPT_S = 300
"""How long a receipt is valid."""


@dataclass(frozen=True)
class SigningKeys:
    kid: str
    seed: str
    """The private key, in hex."""
    retired: list[dict[str, Any]]
    """For each earlier key: its `kid`, its `public` half in hex, and the Unix time `until` its receipts are valid."""

    @property
    def private(self) -> Ed25519PrivateKey:
        return Ed25519PrivateKey.from_private_bytes(bytes.fromhex(self.seed))

    def public(self) -> dict[str, bytes]:
        """By `kid`, every key that a valid receipt can have been signed with. The current one comes first."""
        earlier = {key["kid"]: bytes.fromhex(key["public"]) for key in self.retired if key["until"] > days.now()}
        return {self.kid: self.private.public_key().public_bytes_raw()} | earlier


def load(records: RecordStore) -> SigningKeys | None:
    """None until a key is first needed."""
    data = records.intact(GALLERY, KIND)
    return SigningKeys(**codec.unpack(data)[0]) if data else None


def rotate(records: RecordStore) -> SigningKeys:
    retired = []
    if old := load(records):
        retired = [key for key in old.retired if key["until"] > days.now()]
        retired.append({"kid": old.kid, "public": old.public()[old.kid].hex(), "until": days.now() + RECEIPT_S})
        records.request_vacuum()
    keys = SigningKeys(secrets.token_hex(8), secrets.token_hex(32), retired)
    records.put(GALLERY, KIND, 0, codec.pack(asdict(keys)))
    return keys
