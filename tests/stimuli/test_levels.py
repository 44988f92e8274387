import wave

import numpy as np
import pytest
from scipy import signal

from biometric import BiometricError, Gallery
from biometric.readers.protocols import read_protocol
from biometric.simulation.listeners import Listener
from biometric.simulation.listening import listen
from biometric.stimuli.vowels import levels_dba, synthesise, vowels_of
from biometric.values.protocol import ProtocolSpec


def metered_dba(samples):
    """As a sound level meter does it: the analogue filter, made digital and run in time."""
    poles = -2 * np.pi * np.array([20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217])
    sections = signal.zpk2sos(*signal.bilinear_zpk([0] * 4, poles, 7.39705e9, 48000))
    return 10 * np.log10(2 * np.mean(signal.sosfilt(sections, samples / 32767) ** 2))


def read_wav(path):
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2")


@pytest.mark.parametrize(("hertz", "tabled_db"), [(100, -19.1), (500, -3.2), (1000, 0), (2000, 1.2), (4000, 1.0)])
def test_a_full_scale_sine_has_the_tabled_weight(hertz, tabled_db):
    sine = 32767 * np.sin(2 * np.pi * hertz * np.arange(4800) / 48000)
    assert levels_dba({"sine": sine})["sine"] == pytest.approx(tabled_db, abs=0.06)


@pytest.mark.parametrize(("f0_hz", "duration_ms"), [(100, 100), (75, 40), (233, 200)])
def test_the_levels_are_those_of_a_meter(f0_hz, duration_ms):
    waves = synthesise(f0_hz, duration_ms)
    assert levels_dba(waves) == pytest.approx({name: metered_dba(own) for name, own in waves.items()}, abs=0.05)


def test_the_command_says_the_levels_and_which_to_calibrate_on(run, tmp_path):
    data = run("stimuli", tmp_path / "json", "--json").data
    assert (data["levels_dba"], data["calibrate_on"]) == ({"a": 0, "aw": -0.9, "uh": -1.8, "oo": -5.5}, "a")
    said = run("stimuli", tmp_path / "text").out
    assert "-5.5" in said and "Calibrate on a" in said


def test_equal_a_weighted_levels_reach_the_gallery(run, tmp_path, key):
    data = run("stimuli", tmp_path / "s", "--levels", "a-weighted", "--duration", 80, "--json").data
    waves = vowels_of(read_protocol(tmp_path / "s/protocol.toml"), 100)
    assert all(np.array_equal(read_wav(tmp_path / f"s/{name}_condensation.wav"), waves[name]) for name in waves)
    assert np.ptp([metered_dba(own) for own in waves.values()]) < 0.05
    access = "--db", tmp_path / "lab.db", "--key-file", key
    assert run("init", *access, "--protocol", data["protocol"]).status == 0
    shown = run("configure", *access, "--json").data
    assert (shown["sound_levels"], shown["sound_duration_ms"]) == ("a-weighted", 80)


def test_unknown_levels_are_refused_before_anything_is_written(run, tmp_path):
    answer = run("stimuli", tmp_path / "s", "--levels", "loud")
    assert answer.status and "a-weighted" in answer.err and not (tmp_path / "s").exists()


def test_a_protocol_of_some_vowels_has_the_same_sounds():
    waves = vowels_of(ProtocolSpec(("OO",)), 100)
    assert list(waves) == ["oo"] and np.array_equal(waves["oo"], synthesise(100, 100)["oo"])
    with pytest.raises(BiometricError, match="no sound for da"):
        vowels_of(ProtocolSpec(("a", "da")), 100)


def test_the_listener_hears_both_kinds(run, tmp_path):
    heard = []
    for levels in ("rms", "a-weighted"):
        run("stimuli", tmp_path / levels, "--levels", levels, "--sequence", 0.02)
        heard.append(listen(tmp_path / levels / "sequence.wav", Listener(5, 1), 0).read())
    assert np.array_equal(*heard)


def test_long_vowels_leave_the_default_window_usable(run, tmp_path, key, visit):
    assert "--window 0 206.6" in run("stimuli", tmp_path / "s", "--duration", 200).out
    with Gallery.create(tmp_path / "lab.db", key_file=key, protocol=tmp_path / "s/protocol.toml") as gallery:
        assert gallery.enroll("first", visit(0, 0))
