from dataclasses import replace

import numpy as np
import pytest

from biometric import BiometricError, Gallery, read_session
from biometric.values.session import Recording
from tests.eeg import RATE_HZ, session


@pytest.fixture
def gallery(tmp_path, key):
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as opened:
        assert all(opened.enroll(str(person), session(person)) for person in range(10))
        yield opened


def test_the_same_calls_serve_eeg(gallery, visit, tmp_path):
    assert [gallery.verify("0", session(person, 1)).decision for person in (0, 1)] == ["accept", "reject"]
    assert gallery.identify(session(50)).subject is None and gallery.configure()["matcher"] == "eeg-spectral"
    with pytest.raises(BiometricError, match="averaged responses, not continuous EEG"):
        gallery.verify("0", visit(0))
    gallery.export("0", tmp_path / "out")
    assert gallery.compare(tmp_path / "out/session-1")[0].score == pytest.approx(1, abs=1e-3)


def test_channels_are_matched_by_name(gallery):
    [run] = session(0, 1).recordings
    names = ["Cz", *(f"EEG {name.lower()}-Ref" for name in run.channels[::-1])]
    other = Recording.of(np.vstack([run.read()[:1], run.read()[::-1]]), RATE_HZ, names)
    assert gallery.compare(replace(session(0), recordings=(other,))) == gallery.compare(session(0, 1))


def test_a_cropped_rescaled_noisier_copy_is_caught(gallery):
    def disguise(data):
        return 1.3 * data[:, 333:3000] + np.random.default_rng(0).normal(0, 1, (4, 2667))

    assert "copy" in gallery.verify("0", session(0, 0, change=disguise)).reasons[0]


@pytest.mark.parametrize("rate_hz", [127.9, 125, 140])
def test_a_copy_that_claims_another_rate_is_caught(gallery, rate_hz):
    [run] = session(0).recordings
    assert "copy" in gallery.verify("0", replace(session(0), recordings=(replace(run, rate_hz=rate_hz),))).reasons[0]


def test_a_looped_excerpt_is_caught(gallery):
    looped = session(0, change=lambda data: np.tile(data[:, 700:1400], 6))
    assert "copy" in gallery.verify("0", looped).reasons[0]


def test_a_gallery_may_have_the_average_reference(tmp_path, key):
    with Gallery.create(tmp_path / "average.db", key_file=key) as gallery:
        assert gallery.enroll("0", session(0, change=lambda data: data - data.mean(0)))
        assert "is not referenced to the average" in gallery.enroll("1", session(1)).reasons[0]
        # As when a weak channel of the average is left out.
        assert gallery.enroll("2", session(2, change=lambda data: data - 0.8 * data.mean(0)))


def test_a_cosine_can_reach_the_threshold_for_a_rare_rate(gallery):
    result = gallery.verify("0", session(0, 1), fmr=1e-9)
    assert gallery.verify("0", session(1, 1)).threshold < result.threshold < 1


def test_a_wrong_unit_is_named_and_does_not_cost_the_session(gallery):
    result = gallery.verify("0", session(0, 1, change=lambda data: 1000 * data))
    assert result and "`unit=`" in result.warnings[0]


def first_channel(value):
    return lambda data: np.vstack([np.broadcast_to(value(data[0]), data[0].shape), data[1:]])


@pytest.mark.parametrize(
    "change, reason",
    [
        (first_channel(lambda x: 0), "F3 is flat"),
        (first_channel(lambda x: 187500.02), "F3 is railed"),
        (first_channel(lambda x: x.clip(-9, 9)), "F3 is railed"),
        (first_channel(lambda x: 12 * x), "F3 is noisy"),
        (lambda data: data + 100 * np.sin(2 * np.pi * 50 * np.arange(data.shape[1]) / RATE_HZ), "mains is"),
        (lambda data: data + 900 * (np.arange(data.shape[1]) % 700 == 0), "clean_s is"),
        (lambda data: np.random.default_rng(0).normal(0, 10, data.shape), "tilt is"),
        (
            lambda data: data[[0, 0, 2, 3]] + np.random.default_rng(0).normal(0, 0.2, data.shape),
            "FC5 is the same as F3",
        ),
        (first_channel(lambda x: x * (np.arange(len(x)) < 9 * RATE_HZ)), "clean_s is 10"),
        (lambda data: data - data.mean(0), "is referenced to the average"),
    ],
)
def test_the_gate_names_the_fault(gallery, change, reason):
    result = gallery.verify("0", session(0, 1, change=change))
    assert result.decision == "retry" and reason in result.reasons[0]


def test_ssvep_meets_its_targets_with_no_flag(run, shared):
    answer = run("benchmark", shared("data/ssvep"), "--matcher", "default", "--json")
    result = answer.data["results"][0]
    assert (result["probes"], answer.data["same_day"]) == (24, True) and "--unit" in answer.err
    assert result["correct"] >= 23 and result["single_rank_1"] >= 0.95 and result["eer"] < 0.05


def test_check_finds_the_recording_filed_under_two_people(run, shared):
    [(one, other)] = run("check", shared("data/ssvep"), "--json").data["copies"]
    assert "subject03" in one and "subject07" in other
    assert np.std(read_session(one, unit="mV").recordings[0].read()) == pytest.approx(10, rel=0.7)
