"""Galleries large enough for the shortlist."""

import json
import shutil

import pytest

from biometric import Gallery
from biometric.gallery.bulk import BulkGallery, Entry
from biometric.matching import shortlist

PEOPLE = 300


@pytest.fixture(scope="module")
def _large(tmp_path_factory, key, visit):
    path = tmp_path_factory.mktemp("large") / "lab.db"
    with BulkGallery.create(path, key_file=key, f0_hz=100) as gallery:
        assert all(gallery.enroll_batch([Entry(f"p{n}", visit(n, 0)) for n in range(PEOPLE)], force=True))
        gallery.compare(visit(0))
    return path


@pytest.fixture
def large(_large, key, tmp_path):
    with Gallery.open(shutil.copy(_large, tmp_path), key_file=key) as opened:
        yield opened


@pytest.mark.parametrize("first_pass, stimuli", [(3000, ()), (120, ()), (3000, ("oo", "a"))])
def test_the_shortlist_keeps_the_exact_winner_and_score(large, visit, monkeypatch, first_pass, stimuli):
    monkeypatch.setattr(shortlist, "_FIRST_LENGTH", first_pass)
    monkeypatch.setattr(shortlist, "_FIRST_TIMES", 1)
    monkeypatch.setattr(shortlist, "RANKING_LENGTH", shortlist.LENGTH)
    probes = [visit(number).only(stimuli) for number in range(PEOPLE - 20, PEOPLE + 20)]
    pairs = [(a.candidates[0], large.compare(p)[0]) for p in probes if (a := large.identify(p, closed_set=True))]
    assert len(pairs) > 30 and large._repository.enrolled.index._shortlists
    pairs = [(a, b) for a, b in pairs if b.score > 0]  # Among strangers' low scores, the shortlist may miss the best.
    assert [(a.subject, a.score) for a, _ in pairs] == [(b.subject, pytest.approx(b.score, abs=1e-3)) for _, b in pairs]


def test_a_search_follows_what_another_process_changes(large, key, visit):
    def best(number):
        return large.identify(visit(number, 0), closed_set=True).subject

    assert (best(200), best(201)) == ("p200", "p201")
    with BulkGallery.open(large._repository.path, key_file=key) as other:
        other.delete("p200")
        other.suspend("p201")
        other.enroll("late", visit(900, 0), force=True)
        assert best(200) != "p200" and best(201) != "p201" and best(900) == "late"
        for start in range(1000, 1200, 20):  # Past the room that was set aside.
            other.enroll_batch([Entry(f"p{n}", visit(n, 0)) for n in range(start, start + 20)], force=True)
            assert best(start + 5) == f"p{start + 5}"


def test_verify_reads_no_roster_and_few_sessions(large, visit, monkeypatch):
    store, read = large._repository.store, []
    monkeypatch.setattr(store, "get", lambda *place, get=store.get: read.append(place[:2]) or get(*place))
    assert large.verify("p250", visit(250)).score is not None
    assert "roster" not in {kind for _, kind in read} and len({name for name, kind in read if kind == "session"}) <= 3


def searches(gallery):
    with gallery._transaction():
        return [record.data for record in gallery._repository.store.scan("", "searches")]


def test_a_large_gallery_searches_itself_once_and_forgets_the_erased(large, key, visit):
    assert large.verify("p250", visit(250)) and not searches(large)
    threshold = large.identify(visit(7)).threshold
    [record] = searches(large)
    with Gallery.open(large._repository.path, key_file=key) as other:
        assert other.identify(visit(8)).threshold == threshold and searches(other) == [record]
        assert b'"p222"' in record
        other.delete("p222")
    assert not any(b'"p222"' in record for record in searches(large))
    assert large.identify(visit(9)).threshold != threshold and large.doctor(faults=False)


def test_a_rare_rate_in_verify_makes_only_a_few_searches(large, visit):
    large.verify("p250", visit(250), fmr=1e-4)
    [record] = searches(large)
    probes = json.loads(record[4 : 4 + int.from_bytes(record[:4], "little")])["fields"]["probes"]
    # Every sixth person outside the cohort, but for those who were enrolled against the gate's verdict.
    passed = {person["subject"] for person in large.subjects() if person["sessions"][0]["passed"]}
    assert probes == [f"p{number}" for number in range(100, 100 + 6 * 32, 6) if f"p{number}" in passed]


def test_erasing_one_of_a_full_cohort_leaves_no_model_of_them(large, visit):
    large.delete("p3")
    assert "p3" not in {candidate.subject for candidate in large.compare(visit(0))}
    with large._transaction():
        assert not any(b'"p3"' in record.data for record in large._repository.store.scan(""))


@pytest.mark.parametrize("stimuli", [(), ("oo", "a")])
def test_a_copy_of_another_member_of_a_full_cohort_is_caught(large, visit, stimuli):
    for number in (1, 8, 15, 22, 29, 36, 50, 57):  # A copy of p43, who is atypical, gets `retry`.
        copy = visit(number, 0).only(stimuli) if stimuli else visit(number, 0)
        assert large.verify(f"p{number + 200}", copy, threshold=-1e6).codes == ("copy",)
