from dataclasses import replace
from html import escape

import pytest

from biometric import Gallery, assess_quality
from biometric.decision.results import AttemptStatus, Candidate, Enrolment, Identification, Verification
from biometric.gallery.results import Log
from biometric.gallery.storage.record_store import RecordStore
from biometric.quality.gate import Quality
from biometric.values.faults import Correction

MARKUP = "<script>x</script>"
RESULTS = [
    Enrolment(MARKUP, False, (MARKUP,)),
    Verification(MARKUP, "reject", "likelihood", reasons=(MARKUP,)),
    AttemptStatus(MARKUP, "continue", "likelihood"),
    Identification("identified", "likelihood", MARKUP, (Candidate(MARKUP, 1.0, True, 2.0),)),
    Candidate(MARKUP, 1.0, True, 2.0),
    Quality(False, (MARKUP,), {}, corrections=(Correction("gain", 2.0, "x", MARKUP),)),
]


@pytest.mark.parametrize("result", RESULTS, ids=lambda result: type(result).__name__)
def test_a_users_text_stays_text(result):
    assert escape(MARKUP) in result._repr_html_()
    assert "<script" not in result._repr_html_()


def test_so_does_a_sessions_name(visit):
    session = replace(visit(1), source=MARKUP, notes=(MARKUP,))
    for shown in (session, assess_quality(session)):
        assert escape(MARKUP) in shown._repr_html_()
        assert "<script" not in shown._repr_html_()


def test_results_fit_a_line():
    result = Verification("S01", "reject", "likelihood", 0.0, 2.34567, reasons=("Too low.",), codes=("score",))
    assert repr(result) == "<Verification subject='S01', decision='reject', score=0, threshold=2.346, codes=['score']>"
    assert "Too low." in result._repr_html_()
    assert repr(Log(({},) * 10_000, ())) == "<Log entries=10000>"
    many = Identification("unknown", "likelihood", candidates=(Candidate("S01", 1.0, False, 2.0),) * 1000)
    assert many._repr_html_().count("S01") == 5
    assert "and 995 more" in many._repr_html_()


def test_a_session_says_what_it_holds(visit):
    assert repr(visit(1)) == (
        "<Session 'simulated listener 1': stimuli a, aw, oo, uh; sub-averages 2; window 0 to 106.6 ms; "
        "channels 1; rate 9606 Hz>"
    )


def test_a_gallery_reads_no_ones_record(gallery, db, monkeypatch):
    monkeypatch.delattr(RecordStore, "people")
    monkeypatch.delattr(RecordStore, "find")
    assert repr(gallery) == f"<Gallery path={str(db)!r}, people=8, matcher='likelihood', fmr=0.01>"
    assert "106.6 ms at 9606 Hz" in gallery._repr_html_()


def test_a_gallery_can_be_shown_in_any_state(tmp_path):
    path = tmp_path / "a&b.db"
    with Gallery.create(path, passphrase="a long passphrase") as gallery:
        shown = repr(gallery) + gallery._repr_html_()
        assert "people=0" in shown and "a&amp;b.db" in shown and "a long passphrase" not in shown
        with gallery._transaction(write=True):
            assert "busy" in repr(gallery)
        path.write_bytes(b"no gallery" * 1000)
        assert "unreadable" in repr(gallery)
    assert "closed" in repr(gallery) and "closed" in gallery._repr_html_()


def test_an_attempt_shows_its_status(gallery):
    with gallery.attempt("person-1") as attempt:
        assert "decision='continue', blocks=0" in repr(attempt)
        assert "person-1" in attempt._repr_html_()
