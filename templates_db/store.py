"""Records sealed under one data key, each bound to its gallery, subject, kind and number."""

import copy
import logging
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from templates_db import database, keys, vacuum
from templates_db.errors import DamagedError, StoreError, WrongSecretError
from templates_db.files import create_private
from templates_db.keyring import Keyring, Record
from templates_db.keys import Secret

_log = logging.getLogger(__name__)


class Store:
    """An open gallery file. Read and write inside `transaction`, from one thread at a time."""

    _keyring: Keyring

    def __init__(self, path: Path, secret: Secret, new: bool = False) -> None:
        self.path, self._secret = path, secret
        self._known_slots: dict[str, bytes] | None = None
        with database.explained(path):
            self._db = database.connect(path, new)

    @classmethod
    def create(cls, path: Path, secret: Secret, records: Iterable[tuple[str, str, int, bytes]] = ()) -> Self:
        create_private(path)
        store = None
        try:
            store = cls(path, secret, new=True)
            store._keyring = Keyring(os.urandom(keys.KEY_BYTES), os.urandom(16))
            with store._transaction(write=True):
                database.create_schema(store._db)
                store.set_secret("main", secret)
                for record in records:
                    store.put(*record)
        except BaseException:
            if store:
                store.close()  # Windows removes no file that is open.
            path.unlink()
            raise
        return store

    @classmethod
    def open(cls, path: Path, secret: Secret) -> Self:
        store = cls(path, secret)
        try:
            with store._transaction(write=False):
                database.check_format(store._db, path)
                store._unlock()
                if vacuum.requests(store._db):
                    _log.warning(
                        f"An erasure or a key change has not finished, so scraps of old records may remain in {path}. "
                        "Unless it is still running, finish it with `biometric doctor --repair`."
                    )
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
        keys_before = self._keyring, self._secret, self._known_slots
        try:
            with self._transaction(write):
                self._unlock()
                version = database.upgrade(self._db) if write else database.FORMAT
                yield
        except BaseException:
            self._keyring, self._secret, self._known_slots = keys_before
            raise
        if version < database.FORMAT:
            _log.warning(
                f"{self.path} was migrated from format {version} to format {database.FORMAT}. "
                f"A release that reads only format {version} can no longer open it."
            )

    @contextmanager
    def _transaction(self, write: bool) -> Iterator[None]:
        connection = self._db
        with database.explained(self.path):
            if write:
                database.begin_writing(connection, self.path)
            else:
                connection.execute("BEGIN")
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
        row = self._keyring.row(subject, kind, number, data)
        self._db.execute(
            "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET sealed = excluded.sealed", row
        )

    def remove(self, subject: str, kind: str | None = None, number: int | None = None) -> int:
        """Removes one record, a subject's records of one kind, or all of a subject's, and says how many."""
        where, values = self._where(subject, kind, number)
        return self._db.execute(f"DELETE FROM records WHERE {where}", values).rowcount

    def remove_below(self, subject: str, kind: str, number: int) -> None:
        where, values = self._where(subject, kind, None)
        self._db.execute(f"DELETE FROM records WHERE {where} AND number < ?", [*values, number])

    def scan(self, subject: str | None = None, kind: str | None = None) -> Iterator[Record]:
        """Goes on past damaged records."""
        where, values = self._where(subject, kind, None)
        query = f"SELECT owner, kind, number, sealed FROM records WHERE {where} ORDER BY owner, kind, number"
        for row in self._db.execute(query, values):
            yield self._keyring.unseal(*row)

    def rows(self, kind: str) -> list[int]:
        """Handles for `scan_rows`, so that many records can be read over several transactions.

        They are rowids, which VACUUM keeps in a table that has an index.
        """
        return sorted(row[0] for row in self._db.execute("SELECT rowid FROM records WHERE kind = ?", (kind,)))

    def scan_rows(self, kind: str, first: int, last: int) -> Iterator[Record]:
        query = "SELECT owner, kind, number, sealed FROM records WHERE rowid BETWEEN ? AND ? AND kind = ?"
        for row in self._db.execute(query, (first, last, kind)):
            yield self._keyring.unseal(*row)

    def _where(self, subject: str | None, kind: str | None, number: int | None) -> tuple[str, list[object]]:
        owner = None if subject is None else self._keyring.owner(subject)
        given = {
            name: value for name, value in (("owner", owner), ("kind", kind), ("number", number)) if value is not None
        }
        return " AND ".join(f"{name} = ?" for name in given) or "1", list(given.values())

    def owner(self, subject: str) -> bytes:
        return self._keyring.owner(subject)

    def discard(self, record: Record) -> None:
        """Removes a record that a scan found, even one that is damaged."""
        place = (record.owner, record.kind, record.number)
        self._db.execute("DELETE FROM records WHERE (owner, kind, number) IS (?, ?, ?)", place)

    def faults(self, recovery: bool) -> list[str]:
        """What is wrong with the file itself and its key slots. `recovery` says whether that slot should exist."""
        found = [f"SQLite: {row[0]}" for row in self._db.execute("PRAGMA integrity_check(10)") if row[0] != "ok"]
        slots = self._slots()
        names = ("main", "recovery") if recovery else ("main",)
        return found + [
            f"The {name} key slot is damaged or missing." for name in names if not keys.is_whole(slots.get(name))
        ]

    def slot_names(self) -> list[str]:
        return list(self._slots())

    def set_secret(self, name: str, secret: Secret | None) -> None:
        """Fills or empties the slot "main" or "recovery"."""
        self._db.execute("DELETE FROM slots WHERE name = ?", (name,))
        if secret:
            slot = keys.wrap(self._keyring.data_key, secret, self._keyring.gallery_id)
            self._db.execute("INSERT INTO slots VALUES (?, ?)", (name, slot))
        if secret and name == "main":
            self._secret = secret
        self._known_slots = self._slots()

    def rotate(
        self, secret: Secret, recovery: Secret | None, progress: Callable[[list[int]], Iterable[int]] = iter
    ) -> None:
        """Seals every record under a new data key. The recovery secret must be at hand to wrap that key too."""
        old, slots = self._keyring, self._slots()
        recovery = self._check_recovery(slots["recovery"], recovery) if "recovery" in slots else None
        new = Keyring(os.urandom(keys.KEY_BYTES), old.gallery_id)
        for rowid in progress([row[0] for row in self._db.execute("SELECT rowid FROM records").fetchall()]):
            record = old.unseal(*self._db.execute("SELECT * FROM records WHERE rowid = ?", (rowid,)).fetchone())
            if record.data is None:
                raise DamagedError(f"{self.path} has a damaged record, so nothing was changed.", database.RESTORE_HINT)
            row = new.row(record.subject, record.kind, record.number, record.data)
            self._db.execute(
                "UPDATE records SET (owner, kind, number, sealed) = (?, ?, ?, ?) WHERE rowid = ?", (*row, rowid)
            )
        self._keyring = new
        self.set_secret("main", secret)
        self.set_secret("recovery", recovery)

    def request_vacuum(self) -> None:
        """Call it in a transaction that removes something of which no copy may stay, and `vacuum` afterwards."""
        vacuum.request(self._db)

    def vacuum(self) -> None:
        """Rewrites the file without all that was removed. Call it outside a transaction. Others wait meanwhile."""
        vacuum.run(self._db, self.path)

    def backup(self, path: Path) -> None:
        """Call it inside a reading transaction. A copy that is cut short is no gallery."""
        create_private(path)
        try:
            with database.explained(path), closing(sqlite3.connect(path)) as target:
                self._db.backup(target)
        except BaseException:
            path.unlink()
            raise

    def snapshot(self) -> Self | None:
        """Call it inside a reading transaction. A temporary, encrypted copy, whose reading holds up nobody.

        None, with a warning, if there is no room for one or the file is too damaged.
        """
        other = copy.copy(self)
        try:
            other._db = database.snapshot(self._db)
        except (sqlite3.Error, MemoryError) as error:
            _log.warning(
                f"No temporary copy of {self.path} could be made ({str(error) or 'out of memory'}), so others must "
                "wait while it is read. The temporary folder needs as much free space as the gallery takes."
            )
            return None
        return other

    def _slots(self) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT name, slot FROM slots ORDER BY name").fetchall())

    def _check_recovery(self, slot: bytes, given: Secret | None) -> Secret:
        with suppress(ValueError):
            if keys.unwrap(slot, given or self._secret):
                return given or self._secret
        raise (WrongSecretError if given else StoreError)(
            f"Rotation would void the recovery secret of {self.path}, "
            + ("and the one given is wrong." if given else "which was not given."),
            "give --recovery-key-file or BIOMETRIC_RECOVERY_PASSPHRASE, or end it with --drop-recovery.",
        )

    def _unlock(self) -> None:
        """Does nothing until the slots change, as they do when another process changes the keys."""
        if (slots := self._slots()) == self._known_slots:
            return
        damage = "" if "main" in slots else "its main key slot is missing"
        for name in ("main", "recovery"):
            try:
                if name in slots and (opened := keys.unwrap(slots[name], self._secret)):
                    self._keyring, self._known_slots = Keyring(*opened), slots
                    return
            except ValueError as error:
                damage = f"its {name} key slot cannot be used: {error}"
        if damage:
            raise DamagedError(f"{self.path} is damaged: {damage}.", "use its other secret, or restore a backup.")
        what = "passphrase" if self._secret.kdf == "argon2id" else "key file"
        raise WrongSecretError(f"Wrong {what} for {self.path}.", "give the secret that this gallery was last given.")
