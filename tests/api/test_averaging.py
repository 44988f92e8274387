import mne
import numpy as np
import pytest

from biometric import BiometricError, average, read_session

RATE_HZ = 4000
ONSETS = 400 + 600 * np.arange(40)
SETTINGS = {"band_hz": (0, 0), "window_ms": (0, 100), "channels": "Cz", "reference": "A2"}


@pytest.fixture
def raw():
    """Codes 1 and 2 alternate, and the last sweep has an artefact."""
    data_uv = np.random.default_rng(0).normal(0, 2, (3, 25000))
    data_uv[0, ONSETS[-1] + 50] = 100
    raw = mne.io.RawArray(1e-6 * data_uv, mne.create_info(["Cz", "A2", "Fz"], RATE_HZ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(ONSETS / RATE_HZ, 0, ["1", "2"] * 20))


def test_it_agrees_with_mnes_average(raw):
    session = average(raw, {"a": (1, 2)}, repeats=1, **SETTINGS)
    raw.set_eeg_reference(["A2"], verbose="error")
    events, codes = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events[:-1], codes, 0, 399 / RATE_HZ, (None, None), "Cz", verbose="error")
    one, other = (epochs[code].average().get_data(units="uV") for code in "12")
    np.testing.assert_allclose(session.arrays()["a"][0], (one + other) / 2, atol=1e-5)
    np.testing.assert_allclose(session.arrays("spectral")["a"][0], (one - other) / 2, atol=1e-5)
    assert session.notes == ("a rarefaction: kept 19 of 20 sweeps; 1 rejected, 0 cut off.",)


def test_a_file_a_raw_and_the_command_agree(raw, run, tmp_path):
    raw.save(file := tmp_path / "raw.fif", fmt="double", verbose="error")
    flags = ("--event", "a=1", "--band", 0, 0, "--window", 0, 100, "--channel", "Cz", "--reference", "A2")
    assert run("average", file, "--out", tmp_path / "command", *flags).status == 0
    expected = average(raw, {"a": 1}, **SETTINGS).arrays()["a"]
    assert expected.shape == (2, 1, 400)
    from_file = average([file], {"a": "1"}, out=tmp_path / "python", **SETTINGS)
    for session in (from_file, read_session(tmp_path / "python"), read_session(tmp_path / "command")):
        np.testing.assert_allclose(session.arrays()["a"], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda raw: average(raw), "has the codes: 1, 2"),
        (lambda raw: average(raw, {"a": 9}), "0 good sweep"),
        (lambda raw: average(raw, {"a": (1, 2, 3)}), "Cannot use"),
        (lambda raw: average(raw, {"a": ()}), "Cannot use"),
        (lambda raw: average(raw, np.ones((4, 3))), "a mapping is needed"),
        (lambda raw: average(raw, {"a": 1}, repeats=0), "0 sub-averages"),
        (lambda raw: average([raw, raw], {"a": 1}), "twice"),
        (lambda raw: average([], {"a": 1}), "No recording"),
        (lambda raw: average(raw.get_data(), {"a": 1}), "cannot be averaged"),
        (lambda raw: average(average(raw, {"a": 1}).to_mne(), {"a": 1}), "an average already"),
    ],
)
def test_bad_input_is_refused(raw, call, message):
    with pytest.raises(BiometricError, match=message):
        call(raw)
