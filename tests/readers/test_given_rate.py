"""A given rate that contradicts a file's own."""

import mne
import numpy as np
import pytest

from biometric import read_session

SAMPLES = np.random.default_rng(0).normal(size=4000)


@pytest.fixture(params=["time_ms", "time", "fif", "Raw"])
def at_1000_hz(request, tmp_path):
    if request.param.startswith("time"):
        rows = np.column_stack([np.arange(200), SAMPLES[:200]])
        np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=f"{request.param},Cz_uV", comments="")
        return tmp_path / "a.csv"
    raw = mne.io.RawArray(1e-5 * SAMPLES[None], mne.create_info(["Cz"], 1000, "eeg"), verbose=False)
    if request.param == "Raw":
        return raw
    raw.save(tmp_path / "a_raw.fif", verbose=False)
    return tmp_path / "a_raw.fif"


@pytest.mark.parametrize("rate_hz, warnings", [(None, 0), (1000, 0), (1002, 0), (1024, 1), (500, 1)])
def test_only_a_clearly_different_rate_warns(at_1000_hz, rate_hz, warnings):
    notes = [note for note in read_session(at_1000_hz, rate_hz=rate_hz).notes if "was read at" in note]
    assert len(notes) == warnings
    assert all(f"a rate of 1000 Hz, but was read at {rate_hz} Hz" in note and "rate_hz=" in note for note in notes)


def test_a_file_with_no_rate_gives_no_warning(tmp_path):
    np.savetxt(tmp_path / "a.txt", SAMPLES[:200])
    assert not read_session(tmp_path / "a.txt", rate_hz=500, unit="uV").notes
