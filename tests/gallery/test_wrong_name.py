import pytest

from biometric import BiometricError, Gallery, read_session


@pytest.fixture
def calibrated(tmp_path, key, visit):
    with Gallery.create(tmp_path / "calibrated.db", key_file=key) as gallery:
        gallery.calibrate({f"C{number}": [visit(number, 0)] for number in range(10)})
        yield gallery


def test_someone_elses_session_under_a_known_name_is_doubted(gallery, visit):
    assert gallery.enroll("person-0", visit(0)).warnings == ()
    [warning] = gallery.enroll("person-0", visit(30)).warnings
    assert "does not match person-0" in warning and "session=3" in warning


def test_a_name_or_a_person_shared_with_the_cohort_is_doubted(calibrated, visit):
    assert calibrated.enroll("new", visit(30)).warnings == ()
    assert "both have C1" in calibrated.enroll("C1", visit(31)).warnings[0]
    assert "that of C2" in calibrated.enroll("Ann", visit(2, 0)).warnings[0]
    assert (
        "both have new"
        in calibrated.calibrate({name: [visit(n)] for n, name in enumerate([*"abcde", "new"])}).warnings[-1]
    )


def test_the_cohort_is_listed_and_can_be_exported(calibrated, visit, tmp_path):
    assert calibrated.configure()["background_subjects"] == [f"C{number}" for number in range(10)]
    calibrated.export("C3", tmp_path / "out")
    found = read_session(tmp_path / "out/calibration").responses["a"].data
    assert found == pytest.approx(visit(3, 0).responses["a"].data, abs=1e-4)


def test_a_cohort_that_the_gate_refuses_is_an_error(gallery, visit):
    with pytest.raises(BiometricError, match="None of the cohort"):
        gallery.calibrate({"noisy": [visit(30, noise=50)]})


def test_a_matcher_too_slow_for_the_checks_says_that_it_skipped_them(tmp_path, key, visit):
    with Gallery.create(tmp_path / "slow.db", key_file=key, matcher="xgboost-mel", f0_hz=100) as gallery:
        assert not any("skipped" in warning for warning in gallery.enroll("first", visit(0, 0)).warnings)
        for name in ("first", "second"):
            assert "look-alike check was skipped" in gallery.enroll(name, visit(1)).warnings[0]
