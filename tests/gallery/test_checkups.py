"""`doctor` while others use the gallery."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from biometric import Gallery
from biometric.gallery.storage import integrity
from templates_db import database


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
@pytest.mark.parametrize("largest_in_memory", [0, 2**30])
def test_others_write_during_a_checkup_which_sees_no_damage(db, key, visit, monkeypatch, largest_in_memory, journal):
    monkeypatch.setattr(database, "_LARGEST_COPY_IN_MEMORY_BYTES", largest_in_memory)
    monkeypatch.setattr(database, "_WAIT_S", 5)
    with closing(sqlite3.connect(db)) as file:
        file.execute(f"PRAGMA journal_mode = {journal}")
    with Gallery.open(db, key_file=key) as own, Gallery.open(db, key_file=key) as other, ThreadPoolExecutor() as pool:
        before = own.doctor()

        def interrupted(records, label):
            yield next(records)
            other.delete("person-3")
            assert pool.submit(own.enroll, "new", visit(20, 0)).result(timeout=20)
            yield from records

        with monkeypatch.context() as patch:
            patch.setattr(integrity, "track", interrupted)
            during = own.doctor()
        names = {person["subject"] for person in own.subjects()}
        assert during and during == before and own.doctor()
    assert "new" in names and "person-3" not in names


def test_with_no_room_for_a_copy_the_gallery_itself_is_examined(db, key, run, monkeypatch):
    def full(source):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(database, "snapshot", full)
    with closing(sqlite3.connect(db)) as file, file:
        file.execute("UPDATE records SET sealed = zeroblob(64) WHERE kind = 'session'")
    found = run("doctor", "--db", db, "--key-file", key, "--json").data
    assert len(found["problems"]) == 8 and "others must wait" in found["warnings"][0]
