"""Templates that learn, on simulated listeners and on Graz."""

import json
from dataclasses import replace

import numpy as np
import pytest

import biometric
from benchmarks.results.adaptation import drifting
from biometric import BiometricError, Gallery
from biometric.evaluation.trials import adaptation as played
from biometric.evaluation.trials import end_to_end
from biometric.evaluation.trials.splits import five_fold
from biometric.gallery.decisions import lockout, verification
from biometric.simulation.blends import blend
from tests.challenges import heard


@pytest.fixture
def learning(gallery):
    assert gallery.configure(adapt=True)["adapt"]
    return gallery


def learnt(gallery, name="person-1"):
    return next(person["learnt"] for person in gallery.subjects() if person["subject"] == name)


def test_nothing_is_learnt_by_default(gallery, visit):
    assert gallery.verify("person-1", visit(1)) and not learnt(gallery)


def test_the_newest_few_are_kept_beside_the_anchor_and_can_be_erased(learning, visit, run, db, key, tmp_path):
    first = learning.compare(visit(1, 99))[0].score
    assert all(learning.verify("person-1", visit(1, day)) for day in range(1, 9))
    [person] = [own for own in learning.subjects() if own["learnt"]]
    logged = [entry["details"]["session"] for entry in learning.log().entries if entry["action"] == "learn"]
    assert len(logged) > 3 and [own["number"] for own in person["sessions"]] == [1, *logged[-3:]]
    assert learning.compare(visit(1, 99))[0].score > first
    assert learning.verify("person-1", visit(1, 8)).codes == ("copy",) and learning.doctor(faults=False)

    learning.export("person-1", tmp_path / "out")
    assert json.loads((tmp_path / "out/person.json").read_text())["learnt"] == logged[-3:]
    assert (tmp_path / f"out/learnt-{logged[-1]}").is_dir()
    access = ["--db", db, "--key-file", key]
    assert run("subjects", *access).out.count("(learnt)") == 3
    with pytest.raises(BiometricError, match="only session"):
        learning.delete("person-1", session=1)
    assert run("delete", "person-1", "--learnt", "--yes", *access).status == 0
    assert not learnt(learning) and learning.compare(visit(1, 99))[0].score == pytest.approx(first)


def test_one_is_learnt_for_each_recording_date(learning, visit):
    counts = []
    for day, date in enumerate(["2027-01-04", "2027-01-04", "2027-01-05", "2027-01-04", None], 1):
        assert learning.verify("person-1", replace(visit(1, day), date=date))
        counts.append(len(learnt(learning)))
    assert counts == [1, 1, 2, 2, 3]


def test_no_faulty_partial_or_narrowly_accepted_probe_is_learnt(learning, visit):
    hum = 0.2 * np.sin(2 * np.pi * 60 * np.arange(1024) / 9606)
    humming = {name: replace(own, data=own.data + hum) for name, own in visit(1, 3).responses.items()}
    for probe in (visit(1, 2).only(["a", "oo"]), replace(visit(1, 3), responses=humming)):
        assert learning.verify("person-1", probe)
    assert learning.verify("person-1", visit(40), threshold=-1e3)
    assert not learnt(learning)


def test_a_challenged_visit_is_learnt_once_a_day(learning, visit):
    learning.configure(require_challenge=True)
    assert not learning.verify("person-1", visit(1)) and not learnt(learning)
    for day in (1, 2):
        attempt = learning.attempt("person-1", challenge=True, threshold=9)
        while attempt.add(heard(attempt.sound(), visit(1, day), noise=0.1)).decision == "continue":
            pass
        assert attempt.status.decision == "accept"
    assert len(learnt(learning)) == 1


def test_erasing_an_enrolled_session_erases_what_may_have_matched_only_it(learning, visit):
    assert learning.enroll("person-1", visit(1, 20)) and learning.verify("person-1", visit(1)) and learnt(learning)
    learning.delete("person-1", session=2)
    assert not learnt(learning)


def test_an_owner_cannot_walk_a_template_to_a_stranger_on_graz(shared, key, tmp_path, monkeypatch):
    """The blends are semi-synthetic. They reuse two recordings, so the copy check is left out."""
    monkeypatch.setattr(lockout, "wait_s", lambda streak: 0.0)
    monkeypatch.setattr(verification, "copied", lambda *arguments: None)
    sessions = dict(biometric.read_dataset(shared("data/graz-2b")))
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        for name in (f"B0{number}" for number in range(2, 9)):
            assert gallery.enroll(name, sessions[name, "session1"])
        gallery.configure(adapt=True)
        modality = gallery._requirements().modality
        owner, stranger = (modality.conform(sessions[name, "session2"]) for name in ("B06", "B01"))
        steps = []
        for share in (0.1, 0.3, 0.5, 0.7, 0.9):
            gallery.verify("B06", blend(owner, stranger, share))
            steps += [share] if gallery.log(last=1).entries[0]["action"] == "learn" else []
        assert steps and max(steps) <= 0.5
        assert gallery.verify("B06", sessions["B01", "session3"]).decision == "reject"
        assert gallery.verify("B06", sessions["B06", "session3"])


def test_no_threshold_accepts_a_probe_that_is_far_from_the_anchor(learning, visit):
    assert learning.verify("person-1", visit(1)) and learnt(learning)
    assert learning.verify("person-1", visit(40), threshold=-1e3).codes == ("anchor",)
    assert learning.verify("person-2", visit(40), threshold=-1e3)


def test_the_benchmark_learns_as_a_gallery_does(key, tmp_path, monkeypatch):
    """In the first fold, whose strangers are sim00 and sim05."""
    for module in (played, end_to_end):
        monkeypatch.setattr(module, "five_fold", lambda *arguments: five_fold(*arguments)[:1])
    monkeypatch.setattr(played, "_BLEND_SHARES", [0.5])
    data = drifting(people=9, months=2)
    figures = biometric.benchmark(data, end_to_end=True, adapt=True, progress=False).summary["adaptation"]
    with Gallery.create(tmp_path / "lab.db", key_file=key, f0_hz=100) as gallery:
        names = [f"sim0{number}" for number in (1, 2, 3, 4, 6, 7, 8)]
        present = [name for name in names if gallery.enroll(name, data[name, "month 00"])]
        gallery.configure(adapt=True)
        accepted = sum(bool(gallery.verify(name, data[name, f"month 0{k}"])) for k in (1, 2) for name in present)
        count = sum(entry["action"] == "learn" for entry in gallery.log().entries)
    assert count and not figures["fixed"]["owners_learnt"]["yes"]
    assert [figures["adapting"][own]["yes"] for own in ("owners_accepted", "owners_learnt")] == [accepted, count]
    with pytest.raises(BiometricError, match="gallery's decisions"):
        biometric.benchmark(data, adapt=True)
