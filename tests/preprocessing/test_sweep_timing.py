"""Simulated recordings with faulty triggers, clocks and marks."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from biometric.gallery.storage.codec import pack_session, unpack_session
from biometric.preprocessing.averaging import Averaging, SweepSums, average
from biometric.preprocessing.eeg import conform_eeg
from biometric.readers.contents import ReadOptions
from biometric.readers.events import with_events
from biometric.readers.parsing.triggers import trigger_events
from biometric.readers.sessions import read_recordings
from biometric.values.protocol import EegProtocol
from biometric.values.session import Event, Recording, Session

RATE = 4000
ONSETS = 2000 + 485 * np.arange(64)
SHARED = Averaging({"a": ("1", "1")})


def run(events, noise=0.3, seed=0):
    time_s = np.arange(400) / RATE
    envelope = np.hanning(400) * sum(np.sin(2 * np.pi * hz * time_s) for hz in (100, 200, 300))
    data = np.random.default_rng(seed).normal(0, noise, (1, 36000))
    for turn, onset in enumerate(ONSETS):
        data[0, onset : onset + 400] += envelope + (-1) ** turn * np.sin(2 * np.pi * 700 * time_s)
    return Recording.of(data, RATE, ["Cz"], "run", [Event(int(sample), "1") for sample in events])


@pytest.mark.parametrize(
    ("rest", "levels", "codes", "width"),
    [
        (255, (254, 253), (1, 2), 8),
        (1, (0, 0), (1, 1), 8),
        (255, (1, 2), (1, 2), 8),
        (8, (1, 2), (1, 2), 8),
        (128, (129, 130), (1, 2), 8),
        (0, (1, 1), (1, 1), 400),
        (0, (1, 3), (1, 3), 485),
        (256, (257, 258), (1, 2), 485),
    ],
)
def test_lines_that_rest_elsewhere_or_hold_their_code(rest, levels, codes, width):
    line = np.full(36000, rest)
    for turn, onset in enumerate(ONSETS):
        line[onset : onset + width] = levels[turn % 2]
    assert trigger_events(line, RATE) == [(onset, str(codes[turn % 2])) for turn, onset in enumerate(ONSETS)]


def test_a_transient_code_is_no_event():
    assert trigger_events(np.repeat([0, 2, 1, 4, 0], [20, 1, 8, 1, 20]), RATE) == [(21, "1")]


@pytest.mark.parametrize(
    ("events", "word"), [(np.delete(ONSETS, [20, 41]), "polarit"), (np.r_[ONSETS, ONSETS[::3] + 10], "bounce")]
)
@pytest.mark.parametrize("cut", [0, ONSETS[21] - 5])
def test_polarity_survives_lost_and_bouncing_triggers(events, word, cut):
    sums = SweepSums(run([]), SHARED)
    for part in (events[events < cut], events[events >= cut]):
        sums.add(run(part), continues=True)
    session = sums.take(["a"])
    truth = np.sin(2 * np.pi * 700 * np.arange(400) / RATE)
    assert abs(session.responses["a"].spectral.mean(0)[0, :400] - truth)[10:-10].max() < 0.25
    assert word in " ".join(session.notes)


@pytest.mark.parametrize("slip_ms", [-12, -3, 0, 3, 12])
def test_drift_of_either_sign_is_named(slip_ms):
    session, _ = average([run(ONSETS + np.linspace(0, slip_ms * RATE / 1000, 64).round())], SHARED)
    assert ("drift" in " ".join(session.notes)) == bool(slip_ms)


def test_noise_is_not_taken_for_drift():
    for seed in range(30):
        assert "drift" not in " ".join(average([run(ONSETS, 0.5 + seed / 5, seed)], SHARED)[0].notes)


@pytest.mark.parametrize("name", ["run_raw.fif", "run.edf", "run.vhdr", "run.set"])
def test_marked_spans_are_rejected(tmp_path, name):
    raw = mne.io.RawArray(run([]).read() / 1e6, mne.create_info(["Cz"], RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0.1, *ONSETS / RATE], [2.33] + [0] * 64, ["BAD_move"] + ["1"] * 64))
    if name.endswith(".fif"):
        raw.save(tmp_path / name, verbose="error")
    else:
        pytest.importorskip({"edf": "edfio", "hdr": "pybv", "set": "eeglabio"}[name[-3:]])
        raw.export(tmp_path / name, verbose="error")
    (recording,), _ = read_recordings([tmp_path / name], ReadOptions(), None)
    assert [range(400, 9720)] == list(recording.bad_spans)
    assert average([replace(run(ONSETS), bad_spans=recording.bad_spans)], Averaging({"a": ("1",)}))[1][0].kept == 48


def test_windows_that_an_events_file_marks_are_dropped(tmp_path):
    (path := tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n2.5\t2\tBAD_move\n")
    recording = with_events(run([], 50), path)
    conformed = conform_eeg(Session(recordings=(recording,)), EegProtocol(("Cz",), 128, 256))
    assert len(conformed.windows) == 2


def test_a_held_code_that_is_sent_twice_counts_twice():
    codes = np.random.default_rng(0).integers(1, 9, 64)
    line = np.r_[np.zeros(2000), np.repeat(codes, 485), np.zeros(100)]
    assert trigger_events(line, RATE) == list(zip(ONSETS, map(str, codes)))


def test_a_gallery_keeps_the_bad_spans():
    session = Session(recordings=(replace(run([]), bad_spans=(range(5, 9),)),))
    assert unpack_session(pack_session(session), "stored").recordings[0].bad_spans == (range(5, 9),)


def test_stimuli_at_random_times_are_no_bounces():
    samples = np.unique(np.random.default_rng(0).integers(1000, 35000, 340))
    session, (count,) = average([run(samples)], Averaging({"a": ("1",)}))
    assert count.found == len(samples)
    assert "bounce" not in " ".join(session.notes)
