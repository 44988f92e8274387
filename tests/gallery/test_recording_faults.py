"""Real sessions with added faults, in real galleries."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery, read_session
from biometric.gallery.served import ServedGallery
from biometric.simulation.faults import FAULTS, with_fault


@pytest.fixture(scope="module")
def real(ottawa):
    def read(name, day="retest", fault="none"):
        return with_fault(read_session(ottawa / name / day), FAULTS[fault])

    read.names = sorted(folder.name for folder in ottawa.glob("S??"))
    return read


@pytest.fixture(scope="module")
def _lab(real, key, tmp_path_factory):
    with Gallery.create(path := tmp_path_factory.mktemp("ottawa") / "lab.db", key_file=key, f0_hz=100) as gallery:
        assert all(gallery.enroll(name, real(name, "test")) for name in real.names if name not in real.names[2:5])
        gallery.compare(real("S01"))
    return path


@pytest.fixture
def lab(_lab, key, tmp_path):
    with ServedGallery.open(shutil.copy(_lab, tmp_path), key_file=key) as gallery:
        yield gallery


@pytest.mark.parametrize(
    "fault, size",
    [("drift", 0.5), ("mains 50 Hz", 0.1), ("gain × 0.5", 0.6), ("gain × 1000", 1200), ("delay 3.4 ms", 3.3)],
)
def test_what_can_be_undone_is_allowed_for_and_reported(lab, real, fault, size):
    result = lab.verify("S01", real("S01", fault=fault))
    [correction] = result.corrections
    assert result and (correction.code, correction.size) == (fault.split()[0], pytest.approx(size, rel=0.2))
    assert not lab.verify("S01", real("S02", fault=fault))


@pytest.mark.parametrize("fault", ["drift", "mains 60 Hz", "gain × 1000", "delay 3.4 ms"])
def test_a_fault_in_the_enrolled_session_is_allowed_for_and_stays_stored(lab, real, fault, tmp_path):
    # The person between them is S04's nearest neighbour, and scores near the threshold with no fault.
    name, _, stranger = real.names[2:5]
    assert lab.enroll(name, faulty := real(name, "test", fault)).corrections[0].code == fault.split()[0]
    assert lab.verify(name, real(name)) and not lab.verify(name, real(stranger, fault=fault))
    lab.export(name, tmp_path / "out")
    stored = read_session(tmp_path / "out/session-1").responses["a"].data
    assert stored == pytest.approx(faulty.responses["a"].data, rel=1e-5, abs=1e-6)
    assert (name, 1, fault.split()[0]) in [(f.subject, f.session, f.code) for f in lab.doctor().faults]


@pytest.mark.parametrize("fault", ["drift", "mains 50 Hz", "gain × 2", "delay 3.4 ms"])
def test_a_fault_does_not_disguise_a_copy(lab, real, fault):
    assert lab.verify("S01", real("S01", "test", fault)).codes == ("copy",)


@pytest.mark.parametrize(
    "fault, code",
    [
        ("stimulus artefact", "stimulus-artefact"),
        ("reflex", "reflex"),
        ("high-pass 80 Hz", "atypical"),
        ("electrode pop", "atypical"),
    ],
)
def test_the_rest_gets_the_same_retry_for_every_wrong_name_and_counts(lab, real, fault, code):
    probe = real(real.names[2], fault=fault)
    other, nobody = (lab.verify_concealed(name, probe) for name in ("S01", "nobody"))
    assert (other.decision, other.codes, other.score, other.threshold) == ("retry", (code,), None, None)
    assert other == replace(nobody, subject="S01")
    assert (lab.identify(probe).decision, lab.enroll("new", probe).codes) == ("retry", (code,))
    assert [(person["rejections"], person["atypical_tries"]) for person in lab.subjects()[:2]] == [(0, 1), (0, 0)]


def test_a_probe_with_a_fault_can_match_a_clean_template(lab, real):
    def with_one_pop(name):
        clean, popped = real(name), real(name, fault="electrode pop")
        data = np.stack([popped.responses["a"].data[0], clean.responses["a"].data[1]])
        return replace(clean, responses=clean.responses | {"a": replace(clean.responses["a"], data=data)})

    results = [lab.verify(name, with_one_pop(name)) for name in ("S01", "S02", *real.names[5:])]
    assert {result.decision for result in results} <= {"accept", "retry"}
    assert any(result and "electrode pop" in result.warnings[0] for result in results)


def test_a_fault_that_is_no_trait_never_matches_a_template_that_has_it(lab, real):
    name = real.names[2]
    assert lab.enroll(name, real(name, "test", "electrode pop"), force=True)
    assert lab.verify(name, real(name, fault="electrode pop")).decision == "retry"


def test_two_recordings_that_are_unusual_alike_are_enrolled_without_force(lab, real, tmp_path):
    """A filter stands in for a person's trait."""
    name, other, _ = real.names[2:5]
    first, second = (real(name, day, "high-pass 80 Hz") for day in ("test", "retest"))
    assert "record the person again" in lab.enroll(name, first).reasons[-1]
    assert not lab.enroll(name, first), "a copy is no second recording"
    lab.export(name, tmp_path / "kept")
    assert read_session(tmp_path / "kept/refused").stimuli == first.stimuli
    result = lab.enroll(name, second)
    assert (result.enrolled, result.sessions) == (True, 2) and lab.doctor(faults=False)
    assert not lab.verify(name, real(other, fault="high-pass 80 Hz"))


def test_that_way_in_is_closed_to_another_person_and_while_others_fail_too(lab, real):
    name, other = real.names[2:4]
    unusual = {(who, day): real(who, day, "high-pass 80 Hz") for who in (name, other) for day in ("test", "retest")}
    assert not lab.enroll(name, unusual[name, "test"]) and not lab.enroll(name, unusual[other, "retest"])
    assert not lab.enroll(other, unusual[other, "test"]) and not lab.enroll(other, unusual[other, "retest"])
    lab.delete(other)
    with lab._transaction():
        assert not list(lab._repository.store.scan(kind="atypical"))


def test_mislabelled_stimuli_are_named(lab, real):
    probe = real("S01")
    swapped = replace(probe, responses=probe.responses | {"a": probe.responses["oo"], "oo": probe.responses["a"]})
    assert "file names" in lab.enroll("S01", swapped).reasons[0]


def test_an_unusual_person_can_be_forced_and_verified_and_tries_are_limited(lab, real):
    name, *strangers = real.names[2:5]
    enrolled, probe = (real(name, day, "high-pass 80 Hz") for day in ("test", "retest"))
    assert not lab.enroll(name, enrolled) and lab.enroll(name, enrolled, force=True)
    assert [(f.subject, f.code) for f in lab.doctor().faults if not f.corrected] == [(name, "atypical")]
    odd_too = real(strangers[0], fault="high-pass 80 Hz")
    assert [lab.verify(name, odd_too).decision for _ in range(6)] == ["retry"] * 5 + ["locked"]
    assert lab.verify(name, probe).decision == "locked"
    lab.unlock(name)
    assert lab.verify(name, probe)


@pytest.mark.parametrize("matcher", ["default", "pcc-time", "svm-rbf-time"])
def test_a_strangers_session_is_held_and_owners_are_not(lab, real, matcher):
    lab.configure(matcher=matcher)
    before = lab.compare(real("S01"))
    result = lab.enroll("S01", stranger := real(real.names[2], "test"), allow_lookalike=True)
    assert (result.enrolled, result.held) == (True, True) and lab.subjects()[0]["held"] == [2]
    assert lab.compare(real("S01")) == before and lab.enroll("S01", stranger).held
    lab.confirm("S01", session=2)
    assert lab.subjects()[0]["held"] == [] and lab.compare(real("S01")) != before
    assert not any(lab.enroll(name, real(name), allow_lookalike=True).held for name in real.names[5:9])
    assert not lab.enroll("S02", real(real.names[3]), force=True).held


def test_the_papers_matchers_score_a_fault_as_recorded(lab, real):
    lab.configure(matcher="pcc-time")
    result = lab.verify("S01", real("S01", fault="drift"))
    assert not result.corrections and "does not allow for" in result.warnings[0]
    clean, drifting = (lab.compare(real("S01", fault=fault))[0].raw_score for fault in ("none", "drift"))
    assert clean == pytest.approx(0.8501, abs=1e-4) and drifting < 0.8


def test_several_peoples_files_are_not_one_session(lab, ottawa):
    assert lab.enroll("everyone", read_session(sorted(ottawa.glob("*/retest")))).codes == ("mismatch",)


def test_the_benchmark_meets_its_targets(run, ottawa):
    answer = run("benchmark", ottawa, "--matcher", "default", "--faults", "--json")
    clean, *rows = answer.data["added_faults"]
    assert clean["enrolled"] >= 26 and sum(r["strangers_accepted"] for r in rows) <= 0.02 * sum(
        r["claims"] for r in rows
    )
    assert np.mean([row["rejected"] / row["probes"] for row in rows]) <= 0.1
    for row in rows:
        assert row["strangers_accepted"] <= 0.05 * row["claims"]
        if row["fault"].split()[0] in ("drift", "mains", "gain", "delay"):
            assert row["accepted"] >= 0.8 * row["probes"] and row["enrolled"] >= 0.8 * row["enrolments"]
