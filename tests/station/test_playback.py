"""The rules on level."""

import numpy as np
import pytest

from biometric.station import playback as rules
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.vowels import synthesise
from biometric.support.errors import BiometricError

VOWELS = synthesise(100, 100)
SOUND = Challenge.draw(VOWELS, 1).sound()


class Earphone:
    def __init__(self):
        self.played, self.is_playing, self.names = [], False, ["one", "two"]

    def outputs(self):
        return self.names

    def play(self, output, sound, gain_db, *, loop=False):
        self.played.append((output, sound, gain_db))
        self.is_playing = True

    def stop(self):
        self.is_playing = False

    def check(self):
        pass


@pytest.fixture
def earphone():
    return Earphone()


@pytest.fixture
def playback(earphone):
    """With 80 dBA at −20 dB on the first output."""
    made = rules.Playback(earphone)
    made.use_vowels(VOWELS)
    made.look_for_outputs()
    made.output = "one"
    made.play_steady(-20)
    made.set_level(80)
    return made


def assert_no_level(playback):
    with pytest.raises(BiometricError, match="No level is set"):
        playback.play(SOUND, lambda: None)


def test_the_steady_sound_is_the_loudest_vowel_and_a_visit_keeps_its_gain(playback, earphone):
    assert not earphone.is_playing
    playback.play(SOUND, lambda: None)
    (_, steady, _), (output, _, gain_db) = earphone.played
    assert np.array_equal(steady[:, 0], VOWELS["a"] / 32768) and not steady[:, 1].any()
    assert (output, gain_db) == ("one", -20)


def test_a_level_belongs_to_one_output_one_gain_and_one_set_of_sounds(playback, earphone):
    playback.output = "two"
    assert_no_level(playback)
    with pytest.raises(BiometricError, match="has not been played"):
        playback.set_level(80)
    playback.output = "one"
    playback.use_vowels(synthesise(100, 100))
    assert playback.level.dba == 80
    playback.play_steady(-18)
    assert_no_level(playback)
    playback.set_level(85)
    playback.use_vowels(synthesise(120, 100))
    assert_no_level(playback)


def test_an_output_that_was_unplugged_loses_its_level(playback, earphone):
    for earphone.names in (["two"], ["one", "two"]):
        playback.look_for_outputs()
    assert_no_level(playback)


@pytest.mark.parametrize("dba", [85.01, 8.5, float("nan")])
def test_a_refused_reading_silences_it_and_leaves_no_level(playback, earphone, dba):
    playback.play_steady(-20)
    with pytest.raises(BiometricError, match="dBA is"):
        playback.set_level(dba)
    assert not earphone.is_playing
    assert_no_level(playback)
    with pytest.raises(BiometricError, match="has not been played"):
        playback.set_level(80)


def test_nothing_is_played_that_is_known_to_be_too_loud(playback, earphone):
    with pytest.raises(BiometricError, match="about 86 dBA"):
        playback.play_steady(-14)
    with pytest.raises(BiometricError, match="The gain cannot be 1 dB"):
        playback.play_steady(1)
    with pytest.raises(BiometricError, match="louder than"):
        playback.play(SOUND * [1.1, 1], lambda: None)
    assert len(earphone.played) == 1


def test_no_visit_starts_without_a_level_and_the_steady_sound_ends_by_itself(open_desk, monkeypatch):
    desk = open_desk(is_set_up=False)
    desk.order("choose", output="Simulated earphone")
    assert desk.refusal("visit", kind="verify", subject="person-1") == "Set the level for this output."
    monkeypatch.setattr(rules, "LONGEST_STEADY_S", 0.1)
    desk.order("calibrate", gain_db=-30)
    desk.until(lambda state: not state["level"]["is_playing"])
