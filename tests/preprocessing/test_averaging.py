import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric import BiometricError, Gallery, read_session
from biometric.preprocessing import averaging
from biometric.preprocessing.averaging import Averaging, average
from biometric.preprocessing.filtering import band_pass
from biometric.values.session import Event, Recording

ARTEFACT = 2 * np.sin(2 * np.pi * 700 * np.arange(1024) / 9606)
EVENTS = [
    part for k, name in enumerate(("a", "aw", "oo", "uh")) for part in ("--event", f"{name}={2 * k + 1},{2 * k + 2}")
]


def write_raw(session, path, delay=33):
    """40 sweeps of each vowel, alternating, over an offset, with a stimulus artefact and one blink."""
    signal, status = np.zeros((2, 4, 40, 1200))
    turn = np.arange(40)
    for k, response in enumerate(session.responses.values()):
        signal[k, :, 100:1124] = response.data[turn // 2 % 2, 0] + np.outer(1 - 2 * (turn % 2), ARTEFACT)
        status[k, :, 100 - delay : 110 - delay] = (2 * k + 1 + turn % 2)[:, None]
    signal[0, 6, 600:610] += 300
    signal, status = (np.pad(x.ravel(), (0, -x.size % 9606)) for x in (signal, status))
    common, span = np.random.default_rng(0).normal(4200, 30, len(signal)), (-(2**23), 2**23 - 1)
    traces = {"Cz": signal + common, "A2": common}
    signals = [edfio.BdfSignal(x, 9606, label=name, physical_dimension="uV") for name, x in traces.items()]
    signals.append(edfio.BdfSignal(status, 9606, label="Status", physical_range=span, digital_range=span))
    edfio.Bdf(signals).write(path)


def test_a_raw_bdf_goes_through_average_enroll_and_verify(run, db, key, visit, tmp_path):
    settings = (*EVENTS, "--reference", "A2", "--delay", 3.435, "--json")
    for name, session in (("test", visit(10, 0)), ("retest", visit(10, 1)), ("other", visit(13, 1))):
        write_raw(session, tmp_path / f"{name}.bdf")
        sweeps = run("average", tmp_path / f"{name}.bdf", "-o", tmp_path / name, *settings).data["sweeps"]
        assert [(count["kept"], count["rejected"]) for count in sweeps] == [(19, 1)] + [(20, 0)] * 7
    response = read_session(tmp_path / "test").responses["oo"]
    assert response.channels == ("Cz",) and np.corrcoef(response.spectral[0, 0], ARTEFACT)[0, 1] > 0.999
    assert np.corrcoef(response.data.ravel(), visit(10, 0).responses["oo"].data.ravel())[0, 1] > 0.98
    access = ("--db", db, "--key-file", key)
    assert run("enroll", "new", tmp_path / "test", *access).status == 0
    assert [run("verify", "new", tmp_path / name, *access).status for name in ("retest", "other")] == [0, 1]


@pytest.mark.parametrize("ffr, width", [("spectral", 1), ("both", 2)])
def test_a_gallery_can_use_the_spectral_ffr(run, key, visit, tmp_path, ffr, width):
    write_raw(visit(0), tmp_path / "raw.bdf")
    run("average", tmp_path / "raw.bdf", "-o", tmp_path / "out", *EVENTS, "--reference", "A2")
    with Gallery.create(tmp_path / "x.db", key_file=key, ffr=ffr, f0_hz=100, matcher="pcc-time") as gallery:
        assert gallery.enroll("x", session := read_session(tmp_path / "out"))
        assert gallery._repository.modality.conform(session).traces["a"].shape == (2, width, 1024)
        assert gallery.compare(session)[0].score == pytest.approx(1)
        with pytest.raises(BiometricError, match="both polarities"):
            gallery.compare(visit(0))


def test_it_matches_mnes_epoch_average(shared, monkeypatch):
    monkeypatch.setattr(averaging, "_BLOCK_VALUES", 9000)
    path = sorted(shared("data/muse-erp/visual/N170/subject1").glob("*/*.gz"))[0]
    table = np.loadtxt(path, delimiter=",", skiprows=1).T
    raw = mne.io.RawArray(1e-6 * table[1:5], mne.create_info(4, 256, "eeg"), verbose="error").filter(
        1, 30, verbose="error"
    )
    events = np.array([(sample, 0, 2) for sample in np.flatnonzero(table[6] == 2)])
    epochs = mne.Epochs(raw, events, tmin=-0.125, tmax=0.75 - 1 / 256, preload=True, verbose="error")
    epochs.drop(abs(epochs.get_data()).max((1, 2)) > 40e-6, verbose="error")
    how = Averaging({"face": ["2"]}, (), (), (1, 30), (-125, 750), 0, 40, 1, baseline=True)
    session, [count] = average(read_session(path).recordings, how)
    assert count.rejected > 0 and count.kept == len(epochs)
    assert session.responses["face"].data[0] == pytest.approx(1e6 * epochs.average().data, abs=1e-3)


@given(st.sampled_from([256, 1000, 16384]), st.floats(0.004, 0.1), st.floats(0.15, 0.4))
def test_the_filter_is_mnes(rate_hz, low, high):
    theirs = mne.filter.create_filter(None, rate_hz, low * rate_hz, high * rate_hz, verbose="error")
    ours = band_pass(rate_hz, low * rate_hz, high * rate_hz)
    assert np.pad(ours, (len(theirs) - len(ours)) // 2) == pytest.approx(theirs, abs=1e-9)


def test_unequal_counts_leave_no_artefact_and_an_offset_rejects_nothing():
    data, signs = np.full((1, 9000), 4200.0), [1, 1, 1, -1, 1, 1, -1]
    for k, sign in enumerate(signs):
        data[0, 1000 * k + 500 :][:1000] += sign * ARTEFACT[:1000]
    events = [Event(1000 * k + 500, str(sign)) for k, sign in enumerate(signs)] + [Event(8990, "1")]
    how = Averaging({"a": ["1", "-1"]}, band_hz=(0, 0), window_ms=(0, 100), reject_uv=120)
    session, counts = average([Recording.of(data, 9606, ["Cz"], events=events)], how)
    assert [(count.kept, count.cut_off) for count in counts] == [(5, 1), (2, 0)]
    assert abs(session.responses["a"].data).max() < 1e-9


def test_a_wrong_code_lists_the_right_ones(run, visit, tmp_path):
    write_raw(visit(0), tmp_path / "raw.bdf")
    for event in ((), ("--event", "a=99")):
        answer = run("average", tmp_path / "raw.bdf", "-o", tmp_path / "out", *event)
        assert answer.status == 2 and "1, 2, 3, 4, 5, 6, 7, 8" in answer.err and not (tmp_path / "out").exists()


def test_stimuli_can_be_chosen_and_no_run_counts_twice(run, visit, tmp_path):
    write_raw(visit(0), raw := tmp_path / "raw.bdf")
    settings = ("-o", tmp_path / "out", *EVENTS, "--reference", "A2")
    assert "given twice" in run("average", raw, raw, *settings).err
    run("average", raw, *settings, "--stimulus", "oo")
    assert list(read_session(tmp_path / "out").responses) == ["oo"]
