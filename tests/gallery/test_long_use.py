"""Names that are not enrolled, a clock that is set back, and many accepted probes."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from biometric import Gallery
from biometric.gallery.decisions import lockout
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import accepted_probes, failed_claims, record_store
from biometric.gallery.storage.records import FailedClaims, Streak
from biometric.support.errors import UnknownSubjectError

YEAR_S = 365 * 86400


@pytest.fixture
def served(db, key):
    with ServedGallery.open(db, key_file=key) as gallery:
        yield gallery


def stored(gallery):
    with gallery._transaction():
        return list(gallery._repository.store.scan())


def test_an_erased_name_is_not_stored_again_and_locks_like_any_other(served, visit):
    served.delete("person-0")
    for name in ("person-0", "person-1"):
        assert [served.verify_concealed(name, visit(2)).decision for _ in range(6)] == ["reject"] * 5 + ["locked"]
    assert not any(record.subject == "person-0" or b"person-0" in record.data for record in stored(served))
    served.rekey(passphrase="new", rotate=True)
    assert served.verify_concealed("person-0", visit(2)).decision == "locked"
    served.enroll("person-0", visit(0, 0))
    served.delete("person-0")
    assert served.verify_concealed("person-0", visit(2)).decision == "reject"


def test_a_flood_of_names_is_bounded_and_lifts_no_lock(served, visit, monkeypatch):
    monkeypatch.setattr(failed_claims, "_BUCKETS", 2)
    for _ in range(5):
        served.verify_concealed("nobody", visit(2))
    with served._transaction(write=True):
        for number in range(1000):
            failed_claims.save(served._repository, f"name {number}", None, FailedClaims(Streak(1, lockout.now())))
    assert sum(record.data.count(b"rejections") for record in stored(served) if record.kind == "unknown") == 128
    assert served.verify_concealed("nobody", visit(2)).decision == "locked"


def test_the_unknown_names_of_format_1_become_digests(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "fixtures/format-1-simulated-ffr.db", tmp_path)
    with closing(sqlite3.connect(path)) as file:
        [[sealed]] = file.execute("SELECT sealed FROM records WHERE kind = 'attempts'")
    with Gallery.open(path, passphrase="simulated") as gallery:
        [name] = [record.subject for record in stored(gallery) if record.kind == "attempts"]
        with pytest.raises(UnknownSubjectError):
            gallery.delete(name)
        assert not any(record.subject == name for record in stored(gallery))
        with gallery._transaction():
            assert failed_claims.load(gallery._repository, name, None).rejections.count == 1
    assert sealed[1:17] not in Path(path).read_bytes()


@pytest.mark.parametrize("name", ["person-0", "nobody"])
def test_a_clock_set_back_does_not_lengthen_a_lock(served, visit, monkeypatch, name):
    clock = [2e9]
    monkeypatch.setattr(lockout, "now", lambda: clock[0])
    for _ in range(5):
        served.verify_concealed(name, visit(1))
    clock[0] -= YEAR_S
    assert "Wait 30 s" in served.verify_concealed(name, visit(1)).reasons[0]
    clock[0] += 29
    assert "Wait 1 s" in served.verify_concealed(name, visit(1)).reasons[0]
    clock[0] += 1
    assert served.verify_concealed(name, visit(1)).decision == "reject"


@pytest.mark.parametrize("cache", ["kept", "missing"])
def test_no_accepted_probe_is_forgotten(gallery, db, visit, cache):
    repository = gallery._repository
    with gallery._transaction(write=True):
        person, modality = repository.person("person-0"), repository.modality
        for day in range(1, 71):
            accepted_probes.add(repository, person, modality.replay_signature(modality.conform(visit(0, day))))
        repository.save(person)
    if cache == "missing":
        with closing(sqlite3.connect(db)) as file, file:
            file.execute("DELETE FROM records WHERE kind = 'sketches'")
    for day in (1, 32, 33, 70):
        session = visit(0, day)
        louder = {name: replace(own, data=1.3 * own.data[::-1]) for name, own in session.responses.items()}
        assert gallery.verify("person-0", replace(session, responses=louder)).codes == ("copy",)
    assert gallery.verify("person-0", visit(0, 71), threshold=0)
    assert sum(record.kind == "sketches" for record in stored(gallery)) == 3


def test_a_name_in_another_case_is_pointed_out(gallery, visit):
    gallery.enroll("McKay", visit(8, 0))
    for typed, meant in (("PERSON-2", "person-2"), ("mckay", "McKay")):
        with pytest.raises(UnknownSubjectError) as caught:
            gallery.suspend(typed)
        assert f"did you mean {meant}?" in caught.value.hint
    assert any("person-2 is enrolled" in text for text in gallery.enroll("Person-2", visit(9, 0)).warnings)


def test_people_are_listed_whole_across_batches(gallery, monkeypatch):
    monkeypatch.setattr(record_store, "_BATCH", 3)
    assert [person["subject"] for person in gallery.subjects()] == [f"person-{number}" for number in range(8)]


def test_the_log_names_someone_whose_session_is_lost(gallery, db):
    with closing(sqlite3.connect(db)) as file, file:
        file.execute("DELETE FROM records WHERE rowid = (SELECT min(rowid) FROM records WHERE kind = 'session')")
    assert gallery.doctor(repair=True).subjects == ("person-0",)
    assert gallery.log().entries[0]["subject"] == "person-0"
