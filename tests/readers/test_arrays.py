import numpy as np
import pytest
from scipy.io import savemat

from biometric.preprocessing.averaging import Averaging, average
from biometric.readers.contents import ReadOptions
from biometric.readers.formats import npz
from biometric.readers.parsing.source import Source
from biometric.readers.python_objects import read_session
from biometric.support import limits
from biometric.support.errors import BiometricError

TRIALS = np.random.default_rng(0).normal(size=(200, 3, 12))


def test_trials_in_a_struct_can_be_averaged(tmp_path):
    savemat(tmp_path / "a.mat", {"eeg": {"data": TRIALS, "other": TRIALS[0]}})
    with pytest.raises(BiometricError, match=r"eeg\.other"):
        read_session(tmp_path / "a.mat", rate_hz=1000)
    session = read_session(tmp_path / "a.mat", rate_hz=1000, variable="eeg.data", axes="samples,channels,trials")
    how = Averaging({"a": ["1"]}, band_hz=(0, 0), window_ms=(0, 200), sub_averages=1)
    mean = (TRIALS - TRIALS.mean(0)).mean(2).T
    assert average(session.recordings, how)[0].responses["a"].data[0] == pytest.approx(mean, abs=1e-5)


def test_a_struct_in_a_version_7_3_file_has_matlab_s_axes(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_group("eeg").attrs["MATLAB_class"] = np.bytes_("struct")
        file.create_dataset("eeg/data", data=TRIALS.T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    session = read_session(tmp_path / "a.mat", rate_hz=1000, axes="samples,channels,sub-averages")
    assert session.responses["a"].data == pytest.approx(TRIALS.T)


def test_an_implausible_shape_keeps_its_axes_with_a_warning():
    session = read_session(TRIALS, rate_hz=1000)
    assert session.responses["response"].data.shape == TRIALS.shape
    assert any("`axes=`" in note for note in session.notes)


@pytest.mark.parametrize("axes", ["samples", "samples,trials,sub-averages", "a,b,samples"])
def test_wrong_axes_are_refused(axes):
    with pytest.raises(BiometricError):
        read_session(TRIALS, rate_hz=1000, axes=axes)


def test_an_archive_gives_only_the_array_that_is_meant(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", x=TRIALS.T, y=TRIALS, time=np.arange(200), info=np.array([{}]))
    source = Source(tmp_path / "a.npz")
    assert npz.recognises(source)
    assert npz.read(source, ReadOptions(1000, variable="x")).records[0].signal.data == pytest.approx(TRIALS.T)
    for variable, cause in ((None, "several arrays"), ("info", "pickled"), ("z", "no array")):
        with pytest.raises(BiometricError, match=cause):
            npz.read(source, ReadOptions(1000, variable=variable))
    monkeypatch.setattr(limits, "MEMORY_BYTES", 1000)
    with pytest.raises(BiometricError, match="once unpacked"):
        npz.read(source, ReadOptions(1000, variable="x"))


def test_a_structured_array_names_its_channels(tmp_path):
    table = np.rec.fromarrays([np.arange(9000.0), -np.arange(9000.0)], [("Cz_uV", "<f4"), ("Pulses_uV", "<f4")])
    np.save(tmp_path / "block.npy", table)
    [run] = read_session(tmp_path / "block.npy", rate_hz=1000).recordings
    assert run.channels == ("Cz", "Pulses") and run.read(7, 8).tolist() == [[7], [-7]]
    np.save(tmp_path / "other.npy", np.rec.fromarrays([np.arange(9.0)] * 2, names="time,Cz_uV"))
    with pytest.raises(BiometricError, match="array of"):
        read_session(tmp_path / "other.npy", rate_hz=1000)
