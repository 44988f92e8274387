from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from biometric.preprocessing.pulses import decode
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.vowels import synthesise
from biometric.values.session import Event

VOWELS = synthesise(100, 100)


def recorded(challenge, rate_hz=16000, drift=0.0, lead_s=0.0):
    times_s = lead_s + (1 + drift) * challenge.onsets / 48000
    return [Event(round(time_s * rate_hz), code) for time_s, code in zip(times_s, challenge.codes)]


def test_the_sound_has_every_vowel_equally_often_with_gaps_of_up_to_20_ms():
    sound = Challenge.draw(VOWELS).sound()
    assert sound.shape[1] == 2 and 14.5 < len(sound) / 48000 < 16 and abs(sound).max() <= 0.9
    events = decode(sound[:, 1], 48000)
    assert Counter(event.code for event in events) == dict.fromkeys("12345678", 14)
    intervals_ms = np.diff([event.sample for event in events]) / 48
    assert 121.2 < intervals_ms.min() < 125 and 137 < intervals_ms.max() < 141.4
    for sample, code in events[:16]:
        vowel = list(VOWELS.values())[(int(code) - 1) // 2] * (1 if int(code) % 2 else -1)
        assert np.corrcoef(sound[sample : sample + 4800, 0], vowel)[0, 1] > 0.9


@given(
    st.floats(-1e-3, 1e-3),
    st.floats(0, 60),
    st.sampled_from([2000, 9606, 48000]),
    st.sets(st.integers(0, 111), max_size=8),
)
def test_it_is_met_despite_drift_a_late_start_and_lost_pulses(drift, lead_s, rate_hz, lost):
    challenge = Challenge.draw(VOWELS)
    events = [event for place, event in enumerate(recorded(challenge, rate_hz, drift, lead_s)) if place not in lost]
    assert challenge.own_events(events, rate_hz) == events


def test_the_sweeps_of_an_earlier_block_in_the_same_recording_are_left_out():
    earlier, challenge = Challenge.draw(VOWELS), Challenge.draw(VOWELS)
    own = recorded(challenge, lead_s=17)
    assert challenge.own_events(recorded(earlier) + own, 16000) == own


def test_other_pulses_do_not_meet_it():
    challenge, other = Challenge.draw(VOWELS), Challenge.draw(VOWELS)
    own = recorded(challenge)
    wrong = {
        "another challenge": recorded(other),
        "the right order with no gaps": [Event(round(n * 0.1313 * 16000), e.code) for n, e in enumerate(own)],
        "the right times in another order": [Event(e.sample, code) for e, code in zip(own, other.codes)],
        "half of it": own[:56],
        "one code": [Event(e.sample, "9") for e in own],
        "both at once": sorted(own + recorded(other)),
        "none": [],
    }
    assert [name for name, events in wrong.items() if challenge.own_events(events, 16000)] == []
