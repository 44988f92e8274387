"""The real devices, on PulseAudio's null sinks and on LSL streams held to loopback."""

import ctypes.util
import sys

import numpy as np
import pytest

from biometric.station.sound_card import SoundCard
from biometric.support.errors import BiometricError
from tests.station.null_sink import RATE_HZ, run_isolated

TRIALS = "tests.station.device_trials"


def test_the_sound_card(tmp_path):
    sound = np.random.default_rng(0).uniform(0.1, 1, (RATE_HZ, 2)).astype(np.float32)
    np.save(tmp_path / "sound.npy", sound)
    seen = run_isolated(TRIALS, tmp_path, "sound", tmp_path)

    assert seen["outputs"] == seen["outputs meanwhile"] == ["booth (ALSA)", "booth2 (ALSA)"]
    assert "no output called booth" in seen["part of a name"]
    assert seen["other peak"] == 0
    assert all("full scale" in error for error in seen["refused"])

    once = np.load(tmp_path / "once.npy")
    once = once[once[:, 1].nonzero()[0][0] :]
    assert (seen["plays"], seen["whole"]) == (True, None)
    assert not once[RATE_HZ:].any()
    np.testing.assert_array_equal(once[:RATE_HZ, 1], sound[:, 1])
    gains = once[:RATE_HZ, 0] / sound[:, 0]
    assert gains[[0, RATE_HZ // 4]] == pytest.approx([0, 0.05])
    np.testing.assert_allclose(gains[RATE_HZ // 2 :], 0.1, rtol=1e-6)

    loop = np.load(tmp_path / "loop.npy")
    loop = loop[slice(*loop[:, 1].nonzero()[0][[0, -1]])]
    assert len(loop) > RATE_HZ / 5
    assert (loop[:, 1] == 0.5).all()
    assert (np.diff(loop[:, 0]) >= 0).all()  # It fades in once, not at each turn.
    assert seen["stopped"] == [False, None]
    assert np.load(tmp_path / "after.npy").any(1).sum() < 0.25 * RATE_HZ

    assert "ran out of samples" in seen["underflow"]
    assert seen["afresh"] is None
    assert "stopped before the sound's end" in seen["unplugged"][0]
    assert "no output called" in seen["unplugged"][1]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere PortAudio comes with sounddevice")
def test_without_portaudio_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    card = SoundCard()
    card.stop()
    assert not card.is_playing
    with pytest.raises(BiometricError, match="PortAudio, which is not installed") as raised:
        card.outputs()
    assert "apt install libportaudio2" in raised.value.hint


def test_the_amplifier(tmp_path):
    count = np.arange(6000)
    signal = np.c_[np.random.default_rng(0).normal(0, 5e-6, 6000), count % 100 < 2, count].astype(np.float32)
    signal[10, 0] = 5e-5
    np.save(tmp_path / "signal.npy", signal)
    seen = run_isolated(TRIALS, tmp_path, "amplifier", tmp_path)

    assert seen["streams"] == ["amp@left", "amp@right", "cap"]
    assert "2 LSL streams have the name amp" in seen["shared"]
    assert seen["layout"] == [["Cz", "Aux", "Trigger"], 1000]
    for name, start in [("first", 0), ("later", 3100)]:
        pulled = np.load(tmp_path / f"{name}.npy")
        np.testing.assert_allclose(pulled.T, signal[start:][: pulled.shape[1]] * [1e6, 1e3, 1], rtol=1e-6)
    assert "dropped samples" in seen["gap"]
    assert all("sent nothing for 3 s" in error for error in seen["stalled"])
    assert seen["closed"] == "No stream is open."
    assert "names no unit" in seen["guessed"]["warnings"][0]
    assert seen["guessed"]["rate"] == 1000 and seen["guessed"]["peak"] == pytest.approx(signal[:, 0].max())
    assert seen["given"] == {"warnings": [], "rate": 1001, "peak": pytest.approx(1e3 * signal[:, 0].max())}
