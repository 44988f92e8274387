"""Erasure as a gallery's user meets it, beside another program."""

import shutil
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from biometric import BiometricError, Gallery
from templates_db import database
from tests.gallery.test_lifecycle import rows, scraps
from tests.templates_db.test_format import FIXTURES, PASSPHRASE


@pytest.fixture
def in_wal(tmp_path, monkeypatch):
    """An open gallery, its path, and another program's connection that has since switched it to WAL."""
    monkeypatch.setattr(database, "_WAIT_S", 0)
    path = shutil.copy(FIXTURES / "format-2-simulated-ffr.db", tmp_path / "lab.db")
    with Gallery.open(path, passphrase=PASSPHRASE) as gallery, closing(sqlite3.connect(path)) as other:
        other.executescript("PRAGMA journal_mode = WAL; SELECT count(*) FROM records")
        yield gallery, path, other


def test_delete_leaves_nothing_in_the_file_or_its_wal(in_wal):
    gallery, path, _ = in_wal
    gallery.unlock("sim3")  # Now the write-ahead log holds a record of theirs.
    before = rows(path)
    gallery.delete("sim3")
    gone = before - rows(path)
    assert gone and not scraps(gone, path) and gallery.doctor(faults=False)


def test_an_unfinished_erasure_is_told_until_a_repair_finishes_it(in_wal, run):
    gallery, path, other = in_wal
    before = rows(path)
    other.executescript("BEGIN; SELECT count(*) FROM records")
    with pytest.raises(BiometricError, match="The change was made, but") as caught:
        gallery.delete("sim3")
    other.commit()
    gone, command = before - rows(path), partial(run, BIOMETRIC_DB=str(path), BIOMETRIC_PASSPHRASE=PASSPHRASE)
    listed = command("subjects")
    assert "doctor --repair" in caught.value.hint and "has not finished" in listed.err
    assert "sim2" in listed.out and "sim3" not in listed.out
    assert command("doctor", "--repair").status == 0 and not scraps(gone, path)
    assert "has not finished" not in command("subjects").err
