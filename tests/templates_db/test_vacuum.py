import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from templates_db import Secret, Store, StoreError, database

KEY = Secret("hmac-sha256", b"k" * 32)


def rows(path):
    with closing(sqlite3.connect(path)) as connection:
        return set(connection.execute("SELECT owner, sealed FROM records"))


def scraps(gone, path):
    content = b"".join(file.read_bytes() for file in path.parent.glob(f"{path.name}*"))
    return sum(owner in content or sealed[1:17] in content or sealed[-16:] in content for owner, sealed in gone)


def churn(store, dice, names, changes):
    """Rows that grow and shrink make SQLite move their neighbours between pages."""
    with store.transaction(write=True):
        for name in dice.choices(names, k=changes):
            store.put(name, "kind", 0, bytes(dice.randrange(10, 900)))


@pytest.fixture
def erased(tmp_path, monkeypatch):
    """A store that awaits its vacuum, and the rows that were removed from it."""
    monkeypatch.setattr(database, "_WAIT_S", 0)
    path, dice, names = tmp_path / "a.db", random.Random(0), [f"name {number}" for number in range(1500)]
    store = Store.create(path, KEY)
    churn(store, dice, names, 6000)
    before = rows(path)
    with store.transaction(write=True):
        for name in names[::2]:
            store.remove(name)
        store.request_vacuum()
    yield store, before - rows(path)
    store.close()


@pytest.fixture
def faults(caplog):
    """What opening a store's file warns of, and what is damaged in it."""

    def find(store):
        caplog.clear()
        with closing(Store.open(store.path, KEY)) as opened, opened.transaction():
            return caplog.messages + opened.faults(recovery=False)

    return find


@pytest.mark.parametrize("largest_in_memory", [0, 2**30])
def test_it_removes_what_secure_delete_leaves_and_nothing_else(erased, faults, monkeypatch, largest_in_memory):
    monkeypatch.setattr(database, "_LARGEST_COPY_IN_MEMORY_BYTES", largest_in_memory)
    store, gone = erased
    kept, handles, statements = rows(store.path), store.rows("kind"), []
    assert scraps(gone, store.path)
    store._db.set_trace_callback(statements.append)
    store.vacuum()
    assert not scraps(gone, store.path) and rows(store.path) == kept and faults(store) == []
    assert store.rows("kind") == handles
    assert ("PRAGMA temp_store = FILE" in statements) == (largest_in_memory == 0)


@pytest.mark.parametrize("mode", ["wal", "persist", "truncate"])
def test_another_program_may_set_any_journal_mode(erased, faults, mode):
    store, gone = erased
    with closing(sqlite3.connect(store.path, isolation_level=None)) as other:
        assert other.execute(f"PRAGMA journal_mode = {mode}").fetchall() == [(mode,)]
        other.execute("UPDATE records SET number = 1")  # Now its journal holds the pages too.
        assert len(list(store.path.parent.iterdir())) > 1
        store.vacuum()
        assert not scraps(gone, store.path) and faults(store) == []


@pytest.mark.parametrize("mode", ["wal", "delete"])
def test_a_reader_that_blocks_it_is_named_as_the_cause(erased, faults, mode):
    store, gone = erased
    with closing(sqlite3.connect(store.path, isolation_level=None)) as other:
        other.executescript(f"PRAGMA journal_mode = {mode}; BEGIN; SELECT count(*) FROM records")
        with pytest.raises(StoreError, match=r"The change was made.*reading") as caught:
            store.vacuum()
        assert caught.type is StoreError and "has not finished" in faults(store)[0]
        other.execute("COMMIT")
        store.vacuum()
        assert not scraps(gone, store.path) and faults(store) == []


def test_a_request_that_comes_after_the_rewrite_stays(erased, faults, monkeypatch):
    def another_erasure(*_):
        with closing(Store.open(erased[0].path, KEY)) as other, other.transaction(write=True):
            other.request_vacuum()

    monkeypatch.setattr(database, "truncate_wal", another_erasure)
    erased[0].vacuum()
    assert "has not finished" in faults(erased[0])[0]


VACUUM_WITH_LITTLE_SPACE = """
import pathlib, resource, signal, sys
from templates_db import Secret, Store
store = Store.open(pathlib.Path(sys.argv[1]), Secret("hmac-sha256", b"k" * 32))
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
store.vacuum()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a limit on the size of files.")
@pytest.mark.parametrize("mode", ["wal", "delete"])
@pytest.mark.parametrize("killed", [False, True])
def test_a_full_disk_or_a_kill_loses_nothing_and_is_told(erased, faults, mode, killed):
    """A write past the limit fails, or with the signal's default action kills the process in mid-write."""
    path, gone = erased[0].path, erased[1]
    erased[0]._db.execute(f"PRAGMA journal_mode = {mode}").fetchall()
    erased[0].close()
    kept, action = rows(path), "SIG_DFL" if killed else "SIG_IGN"
    command = [sys.executable, "-c", VACUUM_WITH_LITTLE_SPACE, path, action, "200000"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == -signal.SIGXFSZ if killed else "The change was made, but" in done.stderr
    with closing(Store.open(path, KEY)) as store:
        [warning] = faults(store)
        assert rows(path) == kept and "doctor --repair" in warning
        store.vacuum()
        assert not scraps(gone, path) and rows(path) == kept and faults(store) == []
