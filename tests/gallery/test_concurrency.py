"""What happens when another process writes while a probe is being weighed."""

import sqlite3
from contextlib import closing

import pytest

from biometric import Gallery
from biometric.decision import screening
from biometric.support.errors import BusyError, UnknownSubjectError
from templates_db import database


@pytest.fixture
def meanwhile(db, key, monkeypatch):
    """Runs a change on a second connection in the middle of the next decisions. It fails if the file is locked."""
    monkeypatch.setattr(database, "_WAIT_S", 0)
    assess = screening.of_probe

    def arrange(change, times=1):
        left = [times]

        def interrupted(*arguments, **options):
            if left[0]:
                remaining, left[0] = left[0] - 1, 0
                with Gallery.open(db, key_file=key) as other:
                    change(other)
                left[0] = remaining
            return assess(*arguments, **options)

        monkeypatch.setattr(screening, "of_probe", interrupted)

    return arrange


def test_others_write_while_a_probe_is_scored(gallery, visit, meanwhile):
    meanwhile(lambda other: other.verify("person-1", visit(1)))
    assert gallery.verify("person-0", visit(0))
    meanwhile(lambda other: other.enroll("person-8", visit(8, 0)))
    assert gallery.identify(visit(2)).subject == "person-2"
    entries = [(entry["action"], entry["subject"]) for entry in gallery.log(last=4).entries]
    assert entries == [("verify", "person-1"), ("verify", "person-0"), ("enroll", "person-8"), ("identify", "person-2")]
    assert gallery.doctor()


def test_one_probe_sent_twice_at_once_is_accepted_once(gallery, visit, meanwhile):
    meanwhile(lambda other: other.verify("person-0", visit(0)))
    assert gallery.verify("person-0", visit(0)).codes == ("copy",)


def test_a_suspension_meanwhile_denies(gallery, visit, meanwhile):
    meanwhile(lambda other: other.suspend("person-0"))
    assert gallery.verify("person-0", visit(0)).codes == ("suspended",)


def test_an_erasure_meanwhile_denies_and_brings_nothing_back(gallery, visit, meanwhile):
    meanwhile(lambda other: other.delete("person-0"))
    with pytest.raises(UnknownSubjectError):
        gallery.verify("person-0", visit(0))
    meanwhile(lambda other: other.delete("person-1"))
    assert "person-1" not in [candidate.subject for candidate in gallery.identify(visit(1)).candidates]
    with gallery._transaction():
        stored = list(gallery._repository.store.scan())
    assert not any(name == r.subject or name.encode() in r.data for r in stored for name in ("person-0", "person-1"))


def test_every_parallel_rejection_counts(gallery, visit, meanwhile):
    meanwhile(lambda other: other.verify("person-0", visit(1)), times=2)
    assert [gallery.verify("person-0", visit(1)).decision for _ in range(2)] == ["reject"] * 2
    assert gallery.subjects()[0]["rejections"] == 4
    meanwhile(lambda other: other.verify("person-0", visit(1)))
    assert gallery.verify("person-0", visit(0)).decision == "locked"


def test_a_block_that_is_scored_again_counts_once(gallery, visit, meanwhile):
    with gallery.attempt("person-0") as attempt:
        meanwhile(lambda other: other.verify("person-0", visit(1)))
        assert attempt.add(visit(2)).blocks == 1
    assert gallery.subjects()[0]["rejections"] == 2


def test_another_matcher_meanwhile_decides(gallery, visit, meanwhile):
    meanwhile(lambda other: other.configure(matcher="pcc-time"))
    assert gallery.identify(visit(2)).matcher == "pcc-time"


def test_a_block_that_met_a_lock_is_scored_when_it_is_sent_again(db, key, visit, meanwhile):
    with Gallery.open(db, key_file=key) as gallery, gallery.attempt("person-0") as attempt:
        with closing(sqlite3.connect(db)) as other, pytest.raises(BusyError):
            other.execute("BEGIN IMMEDIATE")
            attempt.add(visit(0))
        assert attempt.add(visit(0)).decision == "accept"
