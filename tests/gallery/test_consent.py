import json
from dataclasses import replace
from datetime import date, datetime

import pytest

from biometric import BiometricError
from biometric.gallery.served import ServedGallery
from biometric.simulation.short_probes import split_session
from biometric.support import days


@pytest.fixture
def clock(monkeypatch):
    return lambda text: monkeypatch.setattr(days, "now", datetime.fromisoformat(text).timestamp)


def person(gallery, name):
    return next(own for own in gallery.subjects() if own["subject"] == name)


def test_consent_covers_its_last_day_and_no_more(gallery, visit, clock):
    gallery.consent("person-2", form="Study 12", until=date(2030, 3, 31))
    clock("2030-03-31T23:59:59")
    assert gallery.verify("person-2", visit(2))
    begun = gallery.attempt("person-2")
    clock("2030-04-01T00:00:00")
    results = [begun.add(visit(2, 2)), gallery.attempt("person-2").status]
    results += [gallery.verify("person-2", visit(2, 2)) for _ in range(6)]
    assert {(own.decision, own.codes, own.score) for own in results} == {("reject", ("consent",), None)}
    assert gallery.identify(visit(2, 2)).decision == "unknown"
    assert "person-2" not in [found.subject for found in gallery.compare(visit(2, 2))]
    assert gallery.enroll("person-2", visit(2, 3), force=True).codes == ("consent",)
    assert gallery.consent("person-2", until="2031-01-01")["form"] == "Study 12"
    assert gallery.verify("person-2", visit(2, 2))


def test_it_is_recorded_with_an_enrolment_and_exported(gallery, visit, tmp_path):
    assert gallery.enroll("new", visit(20, 0), consent_form="A", consent_until="2001-01-01").codes == ("consent",)
    assert gallery.enroll("new", visit(20, 0), consent_form="Signed by New", consent_until="2999-01-01")
    gallery.export("new", tmp_path / "out")
    consent = json.loads((tmp_path / "out" / "person.json").read_text())["consent"]
    assert (consent["form"], consent["until"], consent["ended"]) == ("Signed by New", "2999-01-01", False)
    assert "Signed by" not in str(gallery.log().entries)


@pytest.mark.parametrize(
    ("form", "until"), [("A", None), ("A", "31/03/2027"), ("A", "2027-02-30"), ("A\nB", "2027-03-31"), ("A", "")]
)
def test_a_poor_consent_changes_nothing(gallery, visit, form, until):
    with pytest.raises(BiometricError):
        gallery.consent("person-2", form=form, until=until)
    with pytest.raises(BiometricError):
        gallery.enroll("new", visit(20, 0), consent_form=form, consent_until=until)
    assert len(gallery.subjects()) == 8 and person(gallery, "person-2")["consent"] is None


def test_purge_lists_asks_and_erases_only_those_whose_consent_has_ended(run, db, key, gallery):
    access = ["--db", db, "--key-file", key]
    for name, until in (("person-1", "2001-01-01"), ("person-2", "2999-01-01"), ("person-3", "2002-02-02")):
        assert run("consent", name, "--form", "F", "--until", until, *access).status == 0
    assert "consent ended on 2002-02-02" in run("subjects", *access).out
    asked = run("purge", *access)
    assert (
        asked.status == 2 and "person-3" in asked.err and "person-2" not in asked.err and len(gallery.subjects()) == 8
    )
    assert run("purge", "--yes", "--json", *access).data["purged"] == ["person-1", "person-3"]
    assert gallery.purge() == [] and len(gallery.subjects()) == 6 and gallery.doctor(faults=False)
    with gallery._transaction():
        assert not any(b"person-3" in record.data for record in gallery._repository.store.scan())


def test_a_verifiers_tries_during_a_suspension_lock_like_any_but_do_not_lock_the_person(db, key, visit):
    with ServedGallery.open(db, key_file=key) as gallery:
        gallery.suspend("person-2")
        assert gallery.attempt("person-2").status.codes == ("suspended",)
        answers = [gallery.verify_concealed("person-2", visit(2)).decision for _ in range(6)]
        assert answers == ["reject"] * 5 + ["locked"]
        assert [entry["subject"] for entry in gallery.log(last=1).entries] == ["person-2"]
        gallery.restore("person-2")
        assert person(gallery, "person-2")["rejections"] == 0 and gallery.verify_concealed("person-2", visit(2))


@pytest.mark.parametrize("purged", [False, True])
def test_an_enrolment_that_was_under_way_does_not_undo_a_withdrawal(db, key, visit, purged):
    with ServedGallery.open(db, key_file=key) as gallery:
        enrol = gallery.begin_enrolment("person-1", consent_form="A", consent_until="2999-01-01")
        gallery.consent("person-1", until="2001-01-01")
        assert not purged or gallery.purge()
        with pytest.raises(BiometricError, match="in the meantime"):
            enrol(visit(1))
        assert list(gallery.ended_consents()) == ["person-1"] * (not purged) and len(gallery.subjects()) == 8 - purged


def test_only_the_persons_own_new_recording_renews_a_consent(gallery, visit):
    gallery.consent("person-1", until="2001-01-01")
    for session in (visit(40), visit(1, 0)):
        assert gallery.enroll("person-1", session, consent_until="2999-01-01").codes == ("consent",)
    assert gallery.enroll("person-1", visit(1), consent_until="2999-01-01") and gallery.verify("person-1", visit(1, 2))


def test_a_refused_session_that_is_kept_is_purged_with_its_consent(gallery, visit, clock):
    assert gallery.enroll("odd", visit(114, 0), consent_until="2998-01-01").codes == ("atypical",)
    assert gallery.purge() == []
    clock("2998-01-02T12:00:00")
    assert gallery.purge() == ["odd"] and len(gallery.subjects()) == 8
    with gallery._transaction():
        assert not gallery._repository.kinds("odd")


def test_a_sessions_blocks_are_erased_with_it(gallery, visit, tmp_path):
    assert gallery.verify("person-1", visit(1))
    assert gallery.enroll("person-1", replace(visit(40), blocks=tuple(split_session(visit(40), 8)))).held
    counts = []
    for step in ("before", "after"):
        gallery.export("person-1", tmp_path / step)
        counts.append(len(json.loads((tmp_path / step / "person.json").read_text())["fingerprints"]))
        if step == "before":
            gallery.delete("person-1", session=2)
    assert counts[0] > counts[1] == 1 and gallery.doctor(faults=False)
    assert gallery.verify("person-1", visit(1)).codes == ("copy",) and gallery.verify("person-1", visit(1, 2))
