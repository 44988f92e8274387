import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from templates_db import BusyError, DamagedError, Scrub, Secret, Store, StoreError, database, scrub

KEY = Secret("hmac-sha256", b"k" * 32)


def rows(path):
    with closing(sqlite3.connect(path)) as connection:
        return set(connection.execute("SELECT owner, sealed FROM records"))


def scraps(gone, path):
    content = path.read_bytes()
    return sum(owner in content or sealed[1:17] in content or sealed[-16:] in content for owner, sealed in gone)


def churn(store, dice, names, changes):
    """Rows that grow and shrink make SQLite move their neighbours between pages."""
    with store.transaction(write=True):
        for name in dice.choices(names, k=changes):
            store.put(name, "kind", 0, bytes(dice.randrange(10, 900)))


@pytest.fixture
def erased(tmp_path):
    """A store, the rows that were removed from it, and the names that are left."""
    path, dice, names = tmp_path / "a.db", random.Random(0), [f"name {number}" for number in range(1500)]
    store = Store.create(path, KEY)
    churn(store, dice, names, 6000)
    before = rows(path)
    with store.transaction(write=True):
        for name in names[::2]:
            store.remove(name)
    yield store, before - rows(path), names[1::2]
    store.close()


def test_a_scrub_removes_what_secure_delete_leaves_and_nothing_else(erased):
    store, gone, _ = erased
    kept, progress = rows(store.path), Scrub()
    assert scraps(gone, store.path)
    while not store.scrub(progress):
        pass
    assert not scraps(gone, store.path) and rows(store.path) == kept
    with store.transaction():
        assert store.faults(recovery=False) == []


def test_others_may_write_between_its_steps(erased, monkeypatch):
    """Their cached pages and SQLite's renumbering of pages must bring no scrap back."""
    store, gone, left = erased
    other, dice, progress, steps = Store.open(store.path, KEY), random.Random(1), Scrub(), 0
    with other.transaction():
        list(other.scan())
    monkeypatch.setattr(scrub, "_MOST_WRITES", 12)
    while not store.scrub(progress):
        churn(other, dice, left, 5 if (steps := steps + 1) < 30 else 0)
    churn(other, dice, left, 1000)
    assert steps > 3 and not scraps(gone, store.path)
    with other.transaction():
        assert other.faults(recovery=False) == [] and all(record.data for record in other.scan())
    other.close()


def test_a_damaged_page_is_left_as_it_is(erased):
    store, content = erased[0], bytearray(erased[0].path.read_bytes())
    start = next(place for place in range(8 * 4096, len(content), 4096) if content[place] == 13)
    content[start + 5 : start + 7] = (4090).to_bytes(2)  # Now the cells seem to be unallocated space.
    store.path.write_bytes(content)
    with pytest.raises(DamagedError, match="The change was made"):
        progress = Scrub()
        while not store.scrub(progress):
            pass
    assert store.path.read_bytes()[start : start + 4096] == content[start : start + 4096]


def test_closing_a_store_that_scrubbed_keeps_the_lock_of_another(erased):
    store = erased[0]
    other = Store.open(store.path, KEY)
    store.scrub(Scrub())
    take = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with other.transaction(write=True):
        store.close()
        assert b"locked" in subprocess.run([sys.executable, "-c", take, store.path], capture_output=True).stderr
    other.close()


def test_a_lock_is_named_as_the_cause(erased, monkeypatch):
    monkeypatch.setattr(database, "_WAIT_S", 0)
    with closing(Store.open(erased[0].path, KEY)) as store, erased[0].transaction(write=True):
        with pytest.raises(BusyError, match=r"locked.*Nothing was changed"), store.transaction(write=True):
            pass
        with pytest.raises(BusyError, match=r"The change was made.*locked"):
            store.scrub(Scrub())


@pytest.mark.parametrize("path", [r"\\server\share\lab.db", r"\\?\UNC\server\share\lab.db"])
def test_a_network_drive_is_refused_plainly(path):
    with pytest.raises(StoreError, match="network drive") as caught:
        database.local_uri(PureWindowsPath(path))
    assert not isinstance(caught.value, DamagedError)


@pytest.mark.parametrize("path", [r"C:\my lab\lab.db", r"\\?\C:\my lab\lab.db"])
def test_a_local_windows_path_is_taken(path):
    assert database.local_uri(PureWindowsPath(path)) == "file:///C:/my%20lab/lab.db"


def test_macos_is_asked_for_a_full_sync(erased):
    assert erased[0]._db.execute("PRAGMA fullfsync").fetchone() == (1,)
