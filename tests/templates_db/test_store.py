import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from templates_db import (
    BusyError,
    DamagedError,
    NewerFormatError,
    Secret,
    Store,
    StoreError,
    WrongSecretError,
    database,
)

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


@pytest.mark.parametrize("suffixes", [[""], ["", "-wal"]], ids=["closed", "left by a crash"])
def test_another_programs_database_stays_as_it_is(tmp_path, suffixes):
    (folder := tmp_path / "theirs").mkdir()
    with closing(sqlite3.connect(tmp_path / "x.db")) as other:
        other.executescript("CREATE TABLE notes (text); PRAGMA journal_mode = WAL; INSERT INTO notes VALUES ('a')")
        for suffix in suffixes:
            shutil.copy(tmp_path / f"x.db{suffix}", folder)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(StoreError, match="not a gallery"):
        Store.open(folder / "x.db", KEY)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_an_old_sqlite_is_named_as_the_cause(path, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    for start, file in ((Store.open, path), (Store.create, tmp_path / "new.db")):
        with pytest.raises(StoreError, match=r"has SQLite 3\.34\.1.* needs 3\.35\.0") as caught:
            start(file, KEY)
        assert caught.type is StoreError
    assert list(tmp_path.iterdir()) == [path]


def test_changes_beyond_64_mib_spill_to_the_file(path):
    with closing(Store.open(path, KEY)) as store, store.transaction(write=True):
        for number in range(70):
            store.put("alice", "large", number, bytes(2**20))
            assert number > 60 or path.stat().st_size < 2**20
        assert path.stat().st_size > 2**20


def test_a_lock_is_named_as_the_cause(path, monkeypatch):
    monkeypatch.setattr(database, "_WAIT_S", 0)
    with (
        closing(Store.open(path, KEY)) as store,
        closing(Store.open(path, KEY)) as other,
        other.transaction(write=True),
        pytest.raises(BusyError, match=r"locked.*Nothing was changed"),
        store.transaction(write=True),
    ):
        pass


def test_opening_and_closing_a_store_keeps_the_lock_of_another(path):
    """On POSIX systems, closing any descriptor of a file can release all of the process's locks on it."""
    take = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(Store.open(path, KEY)) as store, store.transaction(write=True):
        Store.open(path, KEY).close()
        assert b"locked" in subprocess.run([sys.executable, "-c", take, path], capture_output=True).stderr


@pytest.mark.parametrize("path", [r"\\server\share\lab.db", r"\\?\UNC\server\share\lab.db"])
def test_a_network_drive_is_refused_plainly(path):
    with pytest.raises(StoreError, match="network drive") as caught:
        database.local_uri(PureWindowsPath(path))
    assert not isinstance(caught.value, DamagedError)


@pytest.mark.parametrize("path", [r"C:\my lab\lab.db", r"\\?\C:\my lab\lab.db"])
def test_a_local_windows_path_is_taken(path):
    assert database.local_uri(PureWindowsPath(path)) == "file:///C:/my%20lab/lab.db"


def test_macos_is_asked_for_a_full_sync(path):
    with closing(Store.open(path, KEY)) as store:
        assert store._db.execute("PRAGMA fullfsync").fetchone() == (1,)
