import numpy as np
import pytest

from biometric import BiometricError, read_dataset, simulate


def test_the_same_seed_gives_the_same_listeners_in_memory_and_on_disk(tmp_path, run):
    data = simulate(2, seed=3, out=tmp_path / "python")
    run("simulate", tmp_path / "command", "--subjects", 2, "--seed", 3)
    assert list(data) == [("S01", "test"), ("S01", "retest"), ("S02", "test"), ("S02", "retest")]
    assert data.simulated and "simulated" in repr(data["S01", "test"])
    expected = data["S02", "retest"].arrays()["oo"]
    for folder in ("python", "command"):
        written = read_dataset(tmp_path / folder)
        assert written.simulated
        np.testing.assert_allclose(written["S02", "retest"].arrays()["oo"], expected, rtol=1e-6)
    assert not np.allclose(simulate(2, seed=4)["S02", "retest"].arrays()["oo"], expected)
    assert not np.allclose(data["S02", "test"].arrays()["oo"], expected)


def test_the_responses_peak_at_the_f0():
    waves = np.concatenate([session.arrays()["a"][:, 0] for session in simulate(5, f0_hz=220).values()])
    assert abs(np.fft.rfft(waves, 9606)).mean(0).argmax() == pytest.approx(220, abs=2)


@pytest.mark.parametrize("wrong", [{"subjects": 0}, {"subjects": "people"}, {"seed": -1}, {"f0_hz": float("nan")}])
def test_bad_settings_are_refused(wrong):
    with pytest.raises(BiometricError, match="Cannot simulate"):
        simulate(**wrong)


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "mine.csv").touch()
    with pytest.raises(BiometricError, match="not empty"):
        simulate(1, out=tmp_path)
