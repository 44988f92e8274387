import struct

import numpy as np
import pytest

from biometric.readers.companions import companions
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file
from biometric.support.errors import BiometricError

mne = pytest.importorskip("mne")


def read(path):
    contents = read_file(path, ReadOptions())
    return contents.records[0].signal, " ".join(contents.notes)


def write_edf(path, signals, records, kind="", patient=""):
    """Each signal is a label and its samples in a record."""
    count = len(signals)
    header = f"{0:<8}{patient:<160}01.01.2000.00.00{256 * (count + 1):<8}{kind:<44}{len(records):<8}{1:<8}{count:<4}"
    header += "".join(f"{label:<16}" for label in signals)
    for value, width in (("", 80), ("uV", 8), (-32768, 8), (32767, 8), (-32768, 8), (32767, 8), ("", 80)):
        header += f"{value:<{width}}" * count
    header += "".join(f"{samples:<8}" for samples in signals.values()) + " " * 32 * count
    path.write_bytes(header.encode() + b"".join(records))
    return path


def test_a_pause_is_a_break_and_events_stay_on_their_samples(tmp_path):
    lists = [b"+0\x14\x14\0+2\x14lost\x14\0", b"+3\x14\x14\0+3.5\x141.0\x14\0"]
    records = [bytes(200) + text.ljust(40, b"\0") for text in lists]
    path = write_edf(tmp_path / "a.edf", {"Cz": 100, "EDF Annotations": 20}, records, "EDF+D", "X X X X a=b=c")
    recording, notes = read(path)
    assert (recording.breaks, recording.events) == ((100,), [(150, "1")])
    assert "2 s were lost" in notes
    assert "1 of its 2 events" in notes


def test_a_faster_trigger_channel_keeps_its_short_pulses(tmp_path):
    samples = np.zeros(300, "<i2")
    samples[100 + 51] = 7
    recording, _ = read(write_edf(tmp_path / "a.edf", {"Cz": 100, "TRIG": 200}, [samples.tobytes()]))
    assert (recording.rate_hz, recording.channels, recording.events) == (100, ("Cz",), [(25, "7")])


def test_a_split_fif_is_read_whole(tmp_path):
    info = mne.create_info(["Cz", "Heart"], 1000, ["eeg", "ecg"])
    raw = mne.io.RawArray(np.zeros((2, 300_000)), info, verbose="error")
    first, *later = raw.save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    recording, notes = read(first)
    assert (recording.samples, recording.auxiliary, notes) == (300_000, ("Heart",), "")
    assert companions(first) == later
    assert companions(later[-1]) == []


def test_persyst_never_chooses_a_data_file_silently(tmp_path):
    header = tmp_path / "a.lay"
    header.write_text(
        "[FileInfo]\nFile=C:\\b.dat\nSamplingRate=200\nCalibration=0.5\nWaveformCount=1\nDataType=0\n"
        "[Patient]\nTestDate=never\n[ChannelMap]\nCz=1\n"
    )
    np.full(400, 6, "<i2").tofile(tmp_path / "a.dat")
    recording, notes = read(header)
    assert recording.read() == pytest.approx(np.full((1, 400), 3))
    assert "a.dat was read" in notes
    (tmp_path / "b.dat").write_bytes(bytes(800))
    with pytest.raises(BiometricError, match=r"b\.dat"):
        read(header)


def test_egi(tmp_path):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 250, 2, 1, 0, 0, 100, 0)
    (tmp_path / "a.raw").write_bytes(header + np.full(200, 3, ">f4").tobytes())
    assert read(tmp_path / "a.raw")[0].read() == pytest.approx(np.full((2, 100), 3))


def test_an_acquisition_skip_is_a_break(tmp_path):
    raw = mne.io.RawArray(np.ones((1, 5000)) * 1e-6, mne.create_info(["Cz"], 1000, "eeg"), verbose="error")
    raw.annotations.append(2, 1, "BAD_ACQ_SKIP")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording, notes = read(tmp_path / "a_raw.fif")
    assert (recording.breaks, recording.events) == ((2000, 3000), [])
    assert "1 s were lost" in notes


def test_an_eeglab_average_is_a_response(tmp_path):
    from scipy.io import savemat

    fields = {"nbchan": 2, "pnts": 200, "trials": 1, "srate": 1000.0, "xmin": -0.01, "xmax": 0.189}
    savemat(tmp_path / "a.set", {"EEG": fields | {"data": np.ones((2, 200)), "chanlocs": [], "event": []}})
    response, _ = read(tmp_path / "a.set")
    assert (response.start_ms, response.data.shape) == (-10, (1, 2, 200))
