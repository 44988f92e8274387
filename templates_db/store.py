"""Records sealed under one data key, each bound to its gallery, subject, kind and number."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from templates_db import database, keys
from templates_db.errors import DamagedError, StoreError, WrongSecretError
from templates_db.keys import Secret


class Record(NamedTuple):
    """The subject is "" for the gallery's own records. A scan gives no data for a damaged record."""

    subject: str
    kind: str
    number: int
    data: bytes | None


class _Keyring:
    """What follows from one data key."""

    def __init__(self, data_key: bytes, gallery_id: bytes) -> None:
        self.data_key, self.gallery_id = data_key, gallery_id
        self._cipher = AESGCM(keys.derive(data_key, b"records"))
        self._lookup_key = keys.derive(data_key, b"subjects")

    def owner(self, subject: str) -> bytes:
        return keys.derive(self._lookup_key, subject.encode())[:16]

    def seal(self, subject: str, kind: str, number: int, data: bytes) -> bytes:
        name = subject.encode()
        plain = len(name).to_bytes(2, "little") + name + data
        return keys.seal(self._cipher, plain, self._context(self.owner(subject), kind, number))

    def unseal(self, owner: bytes, kind: str, number: int, sealed: bytes) -> Record:
        try:
            plain = keys.unseal(self._cipher, sealed, self._context(owner, kind, number))
        except (InvalidTag, TypeError):
            return Record("", str(kind), number, None)
        end = 2 + int.from_bytes(plain[:2], "little")
        return Record(plain[2:end].decode(), kind, number, plain[end:])

    def _context(self, owner: bytes, kind: str, number: int) -> bytes:
        return self.gallery_id + owner + f"{kind}/{number}".encode()


class Store:
    """An open gallery file. Read and write inside `transaction`, from one thread at a time."""

    _keyring: _Keyring

    def __init__(self, path: Path) -> None:
        self.path = path
        with database.explained(path):
            self._db = database.connect(path)

    @classmethod
    def create(cls, path: Path, secret: Secret, records: Iterable[tuple[str, str, int, bytes]] = ()) -> Self:
        _create_private(path)
        try:
            store = cls(path)
            store._keyring = _Keyring(os.urandom(keys.KEY_BYTES), os.urandom(16))
            with store.transaction(write=True):
                database.create_schema(store._db)
                store._set_slot("main", secret)
                for record in records:
                    store.put(*record)
        except BaseException:
            path.unlink()
            raise
        return store

    @classmethod
    def open(cls, path: Path, secret: Secret) -> Self:
        store = cls(path)
        try:
            with store.transaction():
                database.check_format(store._db, path)
                slots = store._slots()
            store._keyring = store._unlock(slots, secret)
        except BaseException:
            store.close()
            raise
        return store

    def close(self) -> None:
        self._db.close()

    @property
    def writable(self) -> bool:
        return os.access(self.path, os.W_OK) and os.access(self.path.resolve().parent, os.W_OK)

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[None]:
        """All or nothing, on one view of the file. Writers wait for each other."""
        connection = self._db.conn
        with database.explained(self.path):
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                connection.execute("COMMIT")
            finally:
                if connection.in_transaction:
                    connection.execute("ROLLBACK")

    def get(self, subject: str, kind: str, number: int = 0) -> bytes | None:
        """None if there is no such record. One that was changed or moved raises."""
        place = (self._keyring.owner(subject), kind, number)
        row = self._db.execute("SELECT sealed FROM records WHERE (owner, kind, number) = (?, ?, ?)", place).fetchone()
        if row is None:
            return None
        data = self._keyring.unseal(*place, row[0]).data
        if data is None:
            whose = f" of {subject}" if subject else ""
            raise DamagedError(
                f"{self.path}: the {kind} record{whose} was changed or damaged, and fails authentication.",
                database.RESTORE_HINT,
            )
        return data

    def put(self, subject: str, kind: str, number: int, data: bytes) -> None:
        row = (self._keyring.owner(subject), kind, number, self._keyring.seal(subject, kind, number, data))
        self._db.execute(
            "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET sealed = excluded.sealed", row
        )

    def remove(self, subject: str, kind: str | None = None, number: int | None = None) -> int:
        """Removes one record, a subject's records of one kind, or all of a subject's, and says how many."""
        where, values = self._where(subject, kind, number)
        return self._db.execute(f"DELETE FROM records WHERE {where}", values).rowcount

    def scan(self, subject: str | None = None, kind: str | None = None) -> Iterator[Record]:
        """Goes on past damaged records."""
        where, values = self._where(subject, kind, None)
        query = f"SELECT owner, kind, number, sealed FROM records WHERE {where} ORDER BY owner, kind, number"
        for row in self._db.execute(query, values):
            yield self._keyring.unseal(*row)

    def _where(self, subject: str | None, kind: str | None, number: int | None) -> tuple[str, list[object]]:
        owner = None if subject is None else self._keyring.owner(subject)
        given = {
            name: value for name, value in (("owner", owner), ("kind", kind), ("number", number)) if value is not None
        }
        return " AND ".join(f"{name} = ?" for name in given) or "1", list(given.values())

    def _slots(self) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT name, slot FROM slots ORDER BY name").fetchall())

    def _set_slot(self, name: str, secret: Secret) -> None:
        slot = keys.wrap(self._keyring.data_key, secret, self._keyring.gallery_id)
        self._db.execute("INSERT OR REPLACE INTO slots VALUES (?, ?)", (name, slot))

    def _unlock(self, slots: dict[str, bytes], secret: Secret) -> _Keyring:
        damage = "" if "main" in slots else "its main key slot is missing"
        for name in ("main", "recovery"):
            try:
                if name in slots and (opened := keys.unwrap(slots[name], secret)):
                    return _Keyring(*opened)
            except ValueError as error:
                damage = f"its {name} key slot cannot be used: {error}"
        if damage:
            raise DamagedError(f"{self.path} is damaged: {damage}.", "use its other secret, or restore a backup.")
        what = "passphrase" if secret.kdf == "argon2id" else "key file"
        raise WrongSecretError(f"Wrong {what} for {self.path}.", "give the secret that this gallery was last given.")


def _create_private(path: Path) -> None:
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    except FileExistsError:
        raise StoreError(f"{path} already exists.", "choose another name; nothing is overwritten.") from None
    except OSError as error:
        raise StoreError(f"Cannot create {path}: {error.strerror}.", "choose a folder that you can write to.") from None
