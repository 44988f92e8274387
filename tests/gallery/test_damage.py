import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import pytest

from benchmarks import faults
from biometric import BiometricError, DamagedError, Gallery

PRELUDE = """
import json, os, resource, sys
from biometric import BiometricError, Gallery
from biometric.simulation.listeners import Listener
visit = lambda number, day: Listener(5, number).session(day)
db, key, *arguments = sys.argv[1:]
"""


def start(script, *arguments):
    return subprocess.Popen([sys.executable, "-c", PRELUDE + script, *map(str, arguments)], stdout=subprocess.PIPE)


def output(process):
    text = process.communicate()[0].decode()
    assert process.returncode == 0
    return text


def sql(db, statement, *values):
    with closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def owner(gallery, name):
    return gallery._repository.store.owner(name)


def test_sigkill_loses_nothing(tmp_path):
    counts = faults.run(tmp_path, rounds=9)
    assert not {name for name, count in counts.items() if name.startswith("FAILED") and count}


def test_a_full_disk_changes_nothing(db, key, gallery):
    script = """
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(db) + 100_000,) * 2)
gallery = Gallery.open(db, key_file=key)
try:
    for number in range(20, 60):
        print(gallery.enroll(str(number), visit(number, 0), force=True).subject)
except BiometricError as error:
    print(error)
"""
    *acknowledged, error = output(start(script, db, key)).splitlines()
    assert "disk is full" in error and acknowledged and gallery.doctor()
    assert [person["subject"] for person in gallery.subjects()][:-8] == acknowledged


def test_four_processes_enrol_and_verify_while_a_backup_runs(db, key, gallery, tmp_path):
    script = """
gallery, decisions = Gallery.open(db, key_file=key), []
decisions.append(gallery.verify("person-0", visit(0, 1), threshold=0).decision)
for number in range(int(arguments[0]), int(arguments[0]) + 4):
    assert gallery.enroll(str(number), visit(number, 0), force=True)
    decisions.append(gallery.verify("person-1", visit(2, number)).decision)
print(json.dumps(decisions))
"""
    workers, copies = [start(script, db, key, 100 * k) for k in range(1, 5)], 0
    while any(worker.poll() is None for worker in workers) and copies < 200:
        gallery.backup(tmp_path / "copy.db")
        with Gallery.open(tmp_path / "copy.db", key_file=key) as copy:
            assert copy.doctor()
        (tmp_path / "copy.db").unlink()
        copies += 1
    decisions = [json.loads(output(worker)) for worker in workers]
    assert sorted(own[0] for own in decisions) == ["accept", "reject", "reject", "reject"]
    assert sorted(decision for own in decisions for decision in own[1:]) == ["locked"] * 11 + ["reject"] * 5
    assert len(gallery.subjects()) == 8 + 16 and gallery.doctor()


def test_flipped_bytes_never_accept_and_never_crash(db, key, visit):
    with Gallery.open(db, key_file=key) as gallery:
        assert gallery.verify("person-0", visit(0))
    whole, dice, noticed = db.read_bytes(), random.Random(0), 0
    for trial in range(60):
        damaged = bytearray(whole)
        # Half the flips go to the start of a page, where SQLite keeps its own structure.
        place = dice.randrange(len(whole)) if trial % 2 else 4096 * dice.randrange(12) + dice.randrange(120)
        damaged[place] ^= 1 << dice.randrange(8)
        db.write_bytes(damaged)
        with suppress(BiometricError), Gallery.open(db, key_file=key) as gallery:
            noticed += not gallery.doctor()
            assert not gallery.verify("person-0", visit(1)) and not gallery.verify("person-0", visit(0))
    assert noticed > 20


@pytest.mark.parametrize("kind", ["person", "session"])
@pytest.mark.parametrize("fault", ["swapped", "foreign", "missing"])
def test_one_persons_damage_is_named_and_spares_the_others(gallery, db, key, visit, tmp_path, kind, fault):
    where = "WHERE owner = ? AND kind = ?", owner(gallery, "person-1"), kind
    source = db
    if fault == "foreign":
        with Gallery.create(source := tmp_path / "other.db", key_file=key) as other:
            other.enroll("person-1", visit(2, 0))
    [[sealed]] = sql(source, "SELECT sealed FROM records WHERE owner != ? AND kind = ? LIMIT 1", *where[1:])
    if fault == "missing":
        sql(db, f"DELETE FROM records {where[0]}", *where[1:])
    else:
        sql(db, f"UPDATE records SET sealed = ? {where[0]}", sealed, *where[1:])
    with pytest.raises(BiometricError):
        gallery.verify("person-1", visit(2), threshold=-1e6)
    assert gallery.doctor().subjects == ("person-1",) and gallery.verify("person-0", visit(0))
    if fault != "missing":
        with pytest.raises(DamagedError):
            gallery.rekey(passphrase="new", rotate=True)
    gallery.delete("person-1")
    assert gallery.doctor() and gallery.enroll("person-1", visit(1, 0))


def test_a_lost_fingerprint_does_not_let_its_probe_back_in(gallery, db, visit):
    assert gallery.verify("person-0", visit(0))
    sql(db, "DELETE FROM records WHERE kind = 'fingerprint'")
    with pytest.raises(DamagedError):
        gallery.verify("person-0", visit(0))


@pytest.mark.parametrize("kind, number", [("log", 3), ("log", 8), ("roster", 0), ("state", 0)])
@pytest.mark.parametrize("statement", ["DELETE FROM records", "UPDATE records SET sealed = zeroblob(99)"])
def test_the_gallerys_own_records_are_checked_and_repaired(gallery, db, visit, statement, kind, number):
    gallery.unlock("person-0")
    sql(db, f"{statement} WHERE kind = ? AND number = ?", kind, number)
    assert f"{kind} record {number}" in gallery.doctor().problems[0] and bool(gallery.log()) == (kind != "log")
    assert gallery.compare(visit(0))[0].subject == "person-0"
    assert gallery.doctor(repair=True) and gallery.log()


def test_a_log_entry_from_another_history_breaks_the_chain(gallery, db, key, tmp_path):
    gallery.backup(tmp_path / "fork.db")
    with Gallery.open(tmp_path / "fork.db", key_file=key) as fork:
        fork.unlock("person-1")
    gallery.suspend("person-0")
    [[sealed]] = sql(tmp_path / "fork.db", "SELECT sealed FROM records WHERE kind = 'log' AND number = 8")
    sql(db, "UPDATE records SET sealed = ? WHERE kind = 'log' AND number = 8", sealed)
    assert "chained" in gallery.log().problems[0] and not gallery.doctor()


@pytest.mark.parametrize("content", [b"", b"time,uV\n0,1\n" * 50])
def test_a_file_that_is_no_gallery_is_left_alone(run, key, tmp_path, content):
    (tmp_path / "x.db").write_bytes(content)
    answer = run("doctor", "--repair", "--db", tmp_path / "x.db", "--key-file", key)
    assert answer.status == 2 and "not a gallery" in answer.err and (tmp_path / "x.db").read_bytes() == content


def test_a_read_only_folder_can_be_read_but_accepts_nobody(db, key):
    script = """
with Gallery.open(arguments[0], key_file=key) as warm:
    warm.verify("person-0", visit(0, 2))
if os.geteuid() == 0:
    os.setuid(65534)
gallery = Gallery.open(db, key_file=os.path.join(os.path.dirname(db), "lab.key"))
print(gallery.compare(visit(0, 1))[0].subject)
try:
    gallery.export("person-0", out := os.path.join(os.path.dirname(db), "open", "out"))
except BiometricError:
    assert not os.path.exists(out)
try:
    print(gallery.verify("person-0", visit(0, 1)).decision)
except BiometricError as error:
    print(error)
"""
    with tempfile.TemporaryDirectory() as folder:
        for file in (db, key):
            os.chmod(shutil.copy(file, folder), 0o666)
        Path(folder, "open").mkdir()
        Path(folder, "open").chmod(0o777)
        os.chmod(folder, 0o555)
        best, answer = output(start(script, Path(folder, db.name), key, db)).splitlines()
        os.chmod(folder, 0o700)
    assert best == "person-0" and "read-only" in answer
