import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from biometric import BiometricError, Gallery, WrongSecretError, read_session


def rows(db):
    with closing(sqlite3.connect(db)) as connection:
        return set(connection.execute("SELECT owner, kind, number, sealed FROM records"))


def scraps(gone, db):
    content = b"".join(file.read_bytes() for file in db.parent.glob(f"{db.name}*"))
    return sum(
        sealed[start : start + 16] in content for *_, sealed in gone for start in range(1, len(sealed) - 16, 512)
    )


@pytest.fixture
def insecure_build(monkeypatch):
    """SQLite as some systems build it."""
    connect = sqlite3.connect

    def insecure(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA secure_delete = OFF")
        return connection

    monkeypatch.setattr(sqlite3, "connect", insecure)


def test_delete_leaves_no_ciphertext_model_or_name(insecure_build, db, key, visit):
    with Gallery.open(db, key_file=key) as gallery:
        assert gallery._repository.store._db.execute("PRAGMA secure_delete").fetchone() == (1,)
        assert gallery.verify("person-0", visit(0))
        before = rows(db)
        gallery.delete("person-0")
        gone = before - rows(db)
        own, shared = {"person", "session", "fingerprint", "sketches"}, {"judge", "roster", "state"}
        assert {kind for _, kind, _, _ in gone} == own | shared
        assert scraps(before - gone, db) and not scraps(gone, db)
        with gallery._transaction():
            assert not any(b"person-0" in r.data or r.subject == "person-0" for r in gallery._repository.store.scan())
        log = gallery.log()
        assert log and gallery.doctor() and sum(entry["erased"] for entry in log.entries) == 3
        with Gallery.create(db.with_name("never.db"), key_file=key) as never:
            for number in range(1, 8):
                never.enroll(f"person-{number}", visit(number, 0))
            assert never.verify("person-1", visit(1)) == gallery.verify("person-1", visit(1))


def test_removing_a_session_gives_back_the_old_template(gallery, visit):
    before = gallery.compare(visit(0))
    gallery.enroll("person-0", visit(0, 2))
    assert gallery.compare(visit(0)) != before
    gallery.delete("person-0", session=2)
    assert gallery.compare(visit(0)) == before
    with pytest.raises(BiometricError, match="only session"):
        gallery.delete("person-0", session=1)


def test_a_suspended_person_is_neither_accepted_nor_found(gallery, visit):
    gallery.suspend("person-0")
    assert "suspended" in gallery.verify("person-0", visit(0)).reasons[0]
    assert gallery.identify(visit(0), closed_set=True).subject != "person-0"
    gallery.restore("person-0")
    assert gallery.verify("person-0", visit(0))


def test_an_export_holds_one_persons_data_and_reads_back(gallery, visit, tmp_path):
    gallery.verify("person-0", visit(0))
    gallery.export("person-0", tmp_path / "out")
    back, held = read_session(tmp_path / "out/session-1"), (tmp_path / "out/person.json").read_text()
    assert np.allclose(back.responses["a"].data, visit(0, 0).responses["a"].data, atol=1e-7)
    assert [entry["action"] for entry in json.loads(held)["log"]] == ["enroll", "verify"] and "person-1" not in held


def test_a_new_matcher_needs_no_new_enrolment(gallery, visit):
    assert gallery.configure(matcher="pcc-time")["matcher"] == "pcc-time"
    one, other = ([r.data.mean(0)[0] for r in visit(0, day).responses.values()] for day in (0, 1))
    joined = [np.concatenate([(x - x.mean()) * np.hamming(len(x)) for x in waves]) for waves in (one, other)]
    [found] = [candidate for candidate in gallery.compare(visit(0)) if candidate.subject == "person-0"]
    assert found.raw_score == pytest.approx(np.corrcoef(*joined)[0, 1], abs=1e-5)


@pytest.mark.parametrize("rotate", [False, True])
def test_rekey_shuts_out_the_old_secret(gallery, db, key, visit, rotate):
    before = {row for row in rows(db) if row[1] == "session"}
    with Gallery.open(db, key_file=key) as elsewhere:
        gallery.rekey(passphrase="new", rotate=rotate)
        with pytest.raises(WrongSecretError):
            elsewhere.subjects()
    assert bool(scraps(before, db)) != rotate and gallery.doctor()
    with Gallery.open(db, passphrase="new") as reopened:
        assert reopened.verify("person-0", visit(0))


def test_rotation_never_silently_voids_the_recovery_secret(run, db, key, tmp_path):
    spare, new = tmp_path / "spare.key", tmp_path / "new.key"
    assert [run("keygen", file).status for file in (spare, new, new)] == [0, 0, 2]
    assert spare.stat().st_mode & 0o777 == 0o600
    run("recovery", "--db", db, "--key-file", key, "--recovery-key-file", spare)
    rotate = ("rekey", "--db", db, "--key-file", key, "--new-key-file", new, "--rotate")
    assert "--drop-recovery" in run(*rotate).err and "wrong" in run(*rotate, "--recovery-key-file", new).err
    assert run(*rotate, "--recovery-key-file", spare).status == 0
    assert [run("doctor", "--db", db, "--key-file", file).status for file in (key, new, spare)] == [2, 0, 0]
    run("rekey", "--db", db, "--key-file", new, "--new-key-file", key, "--rotate", "--drop-recovery")
    assert [run("doctor", "--db", db, "--key-file", file).status for file in (key, new, spare)] == [0, 2, 2]


def test_a_refused_rotation_leaves_the_gallery_usable(gallery):
    gallery.set_recovery(passphrase="spare")
    with pytest.raises(BiometricError, match="recovery"):
        gallery.rekey(passphrase="new", rotate=True)
    assert gallery.doctor()


def test_the_commands_of_the_life_cycle(run, db, key, tmp_path):
    access = ("--db", db, "--key-file", key)
    for arguments in (
        ("suspend", "person-1"),
        ("restore", "person-1"),
        ("unlock", "person-1"),
        ("configure", "--fmr", 0.02),
    ):
        assert run(*arguments, *access).status == 0
    assert run("export", "person-1", tmp_path / "out", *access).status == 0
    assert [run("backup", tmp_path / "copy.db", *access).status for _ in range(2)] == [0, 2]
    log = run("log", "--db", tmp_path / "copy.db", "--key-file", key, "--last", 5, "--json").data
    assert [entry["action"] for entry in log["entries"]] == ["suspend", "restore", "unlock", "configure", "export"]
    assert "intact" in run("log", *access).out


def test_a_backup_of_a_damaged_gallery_says_so(run, db, key, tmp_path):
    access = ("--db", db, "--key-file", key, "--json")
    assert run("backup", tmp_path / "good.db", *access).data["warnings"] == []
    with closing(sqlite3.connect(db)) as file, file:
        file.execute("DELETE FROM records WHERE rowid = (SELECT min(rowid) FROM records WHERE kind = 'session')")
    assert "damaged" in run("backup", tmp_path / "bad.db", *access).data["warnings"][0]
