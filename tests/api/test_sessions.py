import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from biometric import BiometricError, Session, read_session
from biometric.values.session import Event, Recording, Response

RANDOM = np.random.default_rng(0)
DATA, SPECTRAL = RANDOM.normal(size=(2, 3, 2, 200))
EEG = RANDOM.normal(0, 20, (2, 3000))


def responses(start_ms=-3.4, rate_hz=9606.0):
    a = Response(DATA, rate_hz, start_ms, ("Cz", "Fz"), spectral=SPECTRAL)
    oo = Response(2 * DATA, rate_hz, start_ms, ("Cz", "Fz"), spectral=SPECTRAL)
    return Session({"a": a, "oo": oo})


def recording(events=(), breaks=(), rate_hz=250.0):
    return Session(recordings=(Recording.of(EEG, rate_hz, ("O1", "O2"), "run", events, breaks),))


def test_arrays_are_copies_in_microvolts():
    session = responses()
    arrays = session.arrays()
    np.testing.assert_array_equal(arrays["oo"], 2 * DATA)
    np.testing.assert_array_equal(session.arrays("spectral")["a"], SPECTRAL)
    np.testing.assert_array_equal(read_session(arrays, rate_hz=9606).responses["a"].data, DATA)
    np.testing.assert_array_equal(run := recording().arrays()["run1"], EEG)
    assert not np.shares_memory(arrays["a"], DATA)
    assert not np.shares_memory(run, EEG)


def test_a_spectral_ffr_needs_both_polarities(visit):
    with pytest.raises(BiometricError, match="no spectral FFR for a"):
        visit(1).arrays("spectral")
    with pytest.raises(BiometricError, match="no kind of FFR"):
        recording().to_mne("spectral")


@given(st.floats(-50, 50), st.sampled_from([6855.0, 9606.0, 24414.0625]))
def test_responses_pass_through_mne(start_ms, rate_hz):
    evokeds = responses(start_ms, rate_hz).to_mne()
    assert [evoked.comment for evoked in evokeds] == ["a"] * 3 + ["oo"] * 3
    np.testing.assert_allclose(evokeds[1].get_data(units="uV"), DATA[1])
    np.testing.assert_allclose(evokeds[1].times, start_ms / 1000 + np.arange(200) / rate_hz, atol=1e-9)
    back = read_session(evokeds).responses["oo"]
    np.testing.assert_allclose(back.data, 2 * DATA)
    assert (back.rate_hz, back.channels) == (rate_hz, ("Cz", "Fz"))
    assert back.start_ms == pytest.approx(start_ms, abs=1e-5)


@given(st.sets(st.integers(0, 2999)), st.sets(st.integers(1, 2999)), st.sampled_from([250.0, 16384.0, 44100.0]))
def test_recordings_pass_through_mne(samples, breaks, rate_hz):
    events = [Event(sample, ("7", "tone")[sample % 2]) for sample in sorted(samples)]
    (back,) = read_session(recording(events, sorted(breaks), rate_hz).to_mne()).recordings
    np.testing.assert_allclose(back.read(), EEG, rtol=1e-6)
    assert (back.rate_hz, back.channels) == (rate_hz, ("O1", "O2"))
    assert (list(back.events), list(back.breaks)) == (events, sorted(breaks))


def test_mne_finds_the_events_and_drops_an_epoch_across_a_break():
    (raw,) = recording([Event(100, "tone"), Event(990, "tone")], [1000]).to_mne()
    events, _ = mne.events_from_annotations(raw, verbose="error")
    assert events[:, 0].tolist() == [100, 990]
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.2, baseline=None, preload=True, verbose="error")
    np.testing.assert_allclose(epochs.get_data(units="uV"), EEG[None, :, 100:151])


def test_a_plot_has_each_trace_at_its_row():
    ax = Figure().subplots()
    assert responses().plot(ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "oo"]
    assert len(ax.lines) == 12
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), -3.4 + np.arange(200) / 9.606)
    np.testing.assert_allclose(ax.lines[-1].get_ydata() - ax.get_yticks()[1], 2 * DATA[2, 1])


def test_a_recording_is_plotted_for_ten_seconds_on_new_axes():
    import matplotlib.pyplot as plt

    ax = recording().plot()
    plt.close(ax.figure)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), EEG[0, :2500] - EEG[0, :2500].mean())


def test_names_are_not_read_as_formulas():
    session = responses().renamed([r"$\oops$", "oo"])
    session.plot(Figure().subplots()).figure.draw_without_rendering()
