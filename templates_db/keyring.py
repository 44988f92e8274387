"""What follows from one data key: the hashes that stand for subjects, and the sealing of their records."""

from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from templates_db import keys


class Record(NamedTuple):
    """The subject is "" for the gallery's own records. A damaged record has no data, and only its owner's hash."""

    subject: str
    kind: str
    number: int
    data: bytes | None
    owner: bytes


class Keyring:
    def __init__(self, data_key: bytes, gallery_id: bytes) -> None:
        self.data_key, self.gallery_id = data_key, gallery_id
        self._cipher = AESGCM(keys.derive(data_key, b"records"))
        self._lookup_key = keys.derive(data_key, b"subjects")

    def owner(self, subject: str) -> bytes:
        return keys.derive(self._lookup_key, subject.encode())[:16]

    def row(self, subject: str, kind: str, number: int, data: bytes) -> tuple[bytes, str, int, bytes]:
        name, owner = subject.encode(), self.owner(subject)
        plain = len(name).to_bytes(2, "little") + name + data
        return owner, kind, number, keys.seal(self._cipher, plain, self._context(owner, kind, number))

    def unseal(self, owner: bytes, kind: str, number: int, sealed: bytes) -> Record:
        try:
            plain = keys.unseal(self._cipher, sealed, self._context(owner, kind, number))
        except (InvalidTag, TypeError):
            return Record("", str(kind), number, None, owner)
        end = 2 + int.from_bytes(plain[:2], "little")
        return Record(plain[2:end].decode(), kind, number, plain[end:], owner)

    def _context(self, owner: bytes, kind: str, number: int) -> bytes:
        return self.gallery_id + owner + f"{kind}/{number}".encode()
