import wave
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import butter, lfilter

from biometric.preprocessing.averaging import Averaging, average
from biometric.preprocessing.pulses import EVENTS, decode, with_pulses
from biometric.readers.contents import ReadOptions
from biometric.readers.sessions import read_recordings
from biometric.simulation.listeners import Listener
from biometric.simulation.listening import listen
from biometric.simulation.raw_file import write_raw
from biometric.stimuli.sequence import write_sequence
from biometric.stimuli.vowels import synthesise
from biometric.support.errors import BiometricError
from biometric.values.session import Recording


@pytest.fixture(scope="module")
def wav(tmp_path_factory):
    path = tmp_path_factory.mktemp("sounds") / "sequence.wav"
    write_sequence(synthesise(100, 100), 2, path)
    return path


def pairs(onsets_ms, codes, rate_hz, seconds):
    time_ms = 1000 * np.arange(round(seconds * rate_hz)) / rate_hz
    starts = [*onsets_ms, *(onset + 8 + 4 * code for onset, code in zip(onsets_ms, codes))]
    return sum(((time_ms >= start) & (time_ms < start + 2)).astype(float) for start in starts)


def test_each_pair_names_the_sound_beside_it(wav):
    rate_hz, frames = wavfile.read(wav)
    events = decode(frames[:, 1], rate_hz)
    waves = synthesise(100, 100)
    assert np.bincount([int(event.code) for event in events]).tolist() == [0] + [124] * 8
    assert np.diff([event.sample for event in events]) / 48 == pytest.approx(121.3, abs=0.05)
    for number, event in enumerate(events):
        onset, place = 12000 + 5822 * number, int(event.code) - 1
        assert abs(event.sample - onset) <= 1
        sound = (-1) ** place * waves[("a", "aw", "uh", "oo")[place // 2]]
        assert np.array_equal(frames[onset : onset + 4800, 0], sound)


@pytest.mark.parametrize("seed", range(30))
def test_gain_sign_offset_coupling_and_noise_do_not_matter(seed):
    random = np.random.default_rng(seed)
    rate_hz = random.choice([2000, 2048, 5000, 16384, 44100])
    onsets_ms, codes = random.uniform(60, 100) + 121.3 * np.arange(15), random.integers(1, 9, 15)
    coupled = lfilter(*butter(1, random.uniform(1, 100), "high", fs=rate_hz), pairs(onsets_ms, codes, rate_hz, 2))
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(coupled)) / rate_hz)
    gain = random.choice([-1, 1]) * 10 ** random.uniform(-3, 5)
    events = decode(gain * (coupled + hum + random.normal(30, 0.02, len(coupled))), rate_hz)
    assert [int(event.code) for event in events] == codes.tolist()
    assert [event.sample for event in events] == pytest.approx(onsets_ms * rate_hz / 1000, abs=1.5)


def test_a_cut_pair_gives_no_event():
    signal = pairs([10, 131, 252], [8, 3, 5], 8000, 0.4)
    for start in range(80, 500):
        assert [event.code for event in decode(signal[start:], 8000)] == ["3", "5"]
    for stop in range(2000, 2256):
        assert [event.code for event in decode(signal[:stop], 8000)] == ["8", "3"]


def test_noise_hum_and_silence_give_no_events():
    noise = np.random.default_rng(0).normal(size=200_000)
    for signal in (noise, noise.cumsum(), np.sin(np.arange(9000) / 25), np.zeros(9000), np.zeros(0)):
        assert decode(signal, 8000) == []


def test_averages_are_the_listeners_responses_in_noise_that_fits_the_sweeps(wav):
    listener = Listener(1, 3)
    recording = with_pulses(listen(wav, listener, 1, 9606), "pulses")
    session, counts = average([recording], Averaging(EVENTS, band_hz=(0, 0)))
    assert recording.channels == ("Cz",)
    assert [count.kept for count in counts] == [124] * 8
    clean, usual = listener.session(1, noise=0).responses, listener.session(1, 50).responses
    found = np.ravel([session.responses[name].data.mean(0) for name in EVENTS])
    wanted = np.ravel([clean[name].data[0] for name in EVENTS])
    assert found @ wanted / (wanted @ wanted) == pytest.approx(1, abs=0.25)
    usual_uv = np.std(usual["a"].data - clean["a"].data[0])
    assert np.std(found - wanted) == pytest.approx(usual_uv * np.sqrt(1500 / 248), rel=0.15)


def test_the_raw_file_reads_back_however_it_is_cut(wav, tmp_path):
    recording = replace(listen(wav, Listener(1, 3), 1), samples=300_000)
    write_raw(recording, tmp_path / "raw.vhdr")
    (read,), _ = read_recordings([tmp_path / "raw.vhdr"], ReadOptions(), None)
    assert (read.channels, read.rate_hz) == (("Cz", "Pulses"), 16000)
    np.testing.assert_allclose(read.read(250_001, 270_000), recording.read(250_001, 270_000), atol=1e-3)


def test_bad_input_is_explained(wav, tmp_path):
    with wave.open(str(tmp_path / "mono.wav"), "wb") as file:
        file.setparams((1, 2, 48000, 0, "NONE", ""))
    (tmp_path / "cut.wav").write_bytes(wav.read_bytes()[:99_999])
    for name, cause in (("mono.wav", "stereo"), ("cut.wav", "whole WAV"), ("none.wav", "Cannot read")):
        with pytest.raises(BiometricError, match=cause):
            listen(tmp_path / name, Listener(1, 1), 0)
    with pytest.raises(BiometricError, match="F0 = 120"):
        listen(wav, Listener(1, 1, 120), 0)
    with pytest.raises(BiometricError, match="too slowly"):
        with_pulses(Recording.of(np.zeros((2, 99)), 500, ["Cz", "Aux"]), "Aux")
