import sqlite3
import stat
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from templates_db import DamagedError, NewerFormatError, Secret, Store, StoreError, WrongSecretError

KEY = Secret("hmac-sha256", b"k" * 32)
RECORDS = [
    ("alice", "session", 1, b"first secret"),
    ("alice", "session", 2, b"second"),
    ("bobby", "session", 1, b"third"),
]


def sql(path, statement, values=()):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


@pytest.fixture
def path(tmp_path):
    Store.create(tmp_path / "a [é] ?.db", KEY, RECORDS).close()
    return tmp_path / "a [é] ?.db"


def test_the_file_is_private_and_shows_nothing(path):
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert not any(word in path.read_bytes() for word in (b"alice", b"bobby", b"first secret"))


def test_any_record_comes_back(path):
    store = Store.open(path, KEY)

    @given(st.text(max_size=30), st.integers(0, 2**60), st.binary(max_size=9000))
    def comes_back(subject, number, data):
        with store.transaction(write=True):
            store.put(subject, "kind", number, data)
            assert store.get(subject, "kind", number) == data
            assert (subject, "kind", number, data) in [record[:4] for record in store.scan(subject)]

    comes_back()


def test_a_failed_transaction_leaves_nothing(path):
    store = Store.open(path, KEY)
    with pytest.raises(ZeroDivisionError), store.transaction(write=True):
        store.remove("alice")
        raise ZeroDivisionError
    with store.transaction():
        assert sorted(record[:4] for record in store.scan()) == RECORDS


def test_passphrases_are_normalised_and_checked(tmp_path):
    Store.create(tmp_path / "p.db", Secret.from_passphrase("caf\u00e9")).close()
    Store.open(tmp_path / "p.db", Secret.from_passphrase("cafe\u0301")).close()
    with pytest.raises(WrongSecretError, match="Wrong passphrase"):
        Store.open(tmp_path / "p.db", Secret.from_passphrase("cafe"))


def test_a_newer_format_is_named(path):
    sql(path, "PRAGMA user_version = 99")
    with pytest.raises(NewerFormatError, match="format 99"):
        Store.open(path, KEY)


@pytest.mark.parametrize("source", [2, 3, "another gallery"])
def test_a_row_moved_between_numbers_subjects_or_galleries_fails(path, tmp_path, source):
    other = tmp_path / "other.db"
    Store.create(other, KEY, RECORDS).close()
    where, row = (other, 1) if isinstance(source, str) else (path, source)
    [(sealed,)] = sql(where, "SELECT sealed FROM records WHERE rowid = ?", [row])
    sql(path, "UPDATE records SET sealed = ? WHERE rowid = 1", [sealed])
    store = Store.open(path, KEY)
    with pytest.raises(DamagedError, match="session record of alice"), store.transaction():
        store.get("alice", "session", 1)


@pytest.mark.parametrize("content", [b"", b"time,uV\n" * 100])
def test_another_file_is_no_gallery_and_stays_as_it_is(tmp_path, content):
    (tmp_path / "x.db").write_bytes(content)
    with pytest.raises(StoreError, match="not a gallery"):
        Store.open(tmp_path / "x.db", KEY)
    with pytest.raises(StoreError, match="already exists"):
        Store.create(tmp_path / "x.db", KEY)
    assert (tmp_path / "x.db").read_bytes() == content
