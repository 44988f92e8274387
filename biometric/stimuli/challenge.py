"""A challenge: the order and timing of one block's sounds, drawn at random.

Shuffling alone is not enough, since a person's responses to the vowels are alike. Random gaps add up, so a recording
that was made for other sounds falls out of step with these, and averages to nothing.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from biometric.stimuli.sequence import SILENCE_MS, frames_in, sweeps_of
from biometric.stimuli.vowels import RATE_HZ
from biometric.values.session import Array, Event

BLOCK_S = 15.0
LONGEST_GAP_MS = 20.0
"""Two periods of the usual F0."""
_FEWEST_ROUNDS = 2
"""One for each sub-average."""
_MOST_DRIFT = 2e-3
"""Between the clocks of the sound card and the amplifier. Crystals differ by a tenth of this."""
_TOLERANCE_S = 1e-3
_MOST_WRONG = 0.1
"""The share of the sounds whose pulses may be lost, and the same again for pulses that belong to none."""
_MOST_BLOCKS_RECORDED = 10


@dataclass(frozen=True, eq=False)
class Challenge:
    sweeps: Mapping[str, Array]
    """Each trigger code's 16-bit sound and pulses, shaped (frames, 2)."""
    codes: tuple[str, ...]
    onsets: Array
    """The first frame of each sound."""

    @classmethod
    def draw(cls, vowels: Mapping[str, Array], seconds: float = BLOCK_S) -> Self:
        """Every vowel comes equally often in each polarity. The operating system's secure source gives the draws."""
        random, sweeps, longest_gap = secrets.SystemRandom(), sweeps_of(vowels), frames_in(LONGEST_GAP_MS)
        period = max(map(len, sweeps.values()))
        rounds = round(seconds * RATE_HZ / (period + longest_gap / 2) / len(sweeps))
        codes = list(sweeps) * max(rounds, _FEWEST_ROUNDS)
        random.shuffle(codes)
        steps = [period + random.randint(0, longest_gap) for _ in codes[1:]]
        return cls(sweeps, tuple(codes), np.cumsum([frames_in(SILENCE_MS), *steps]))

    def frames(self) -> Array:
        """16-bit samples at 48 kHz, shaped (frames, 2): the vowels on the left, their pulses on the right."""
        end = self.onsets[-1] + len(self.sweeps[self.codes[-1]])
        frames = np.zeros((end + frames_in(SILENCE_MS), 2), "<i2")
        for onset, code in zip(self.onsets, self.codes):
            frames[onset : onset + len(self.sweeps[code])] = self.sweeps[code]
        return frames

    def sound(self) -> Array:
        """The same as floats within ±1."""
        return self.frames() / 32768

    def own_events(self, events: Sequence[Event], rate_hz: float) -> list[Event] | None:
        """Those of a recording's events that are this challenge's. None if the recording does not meet it.

        A sound at time s is recorded at t = offset + (1 + drift) s. For each drift on a grid, every event is paired
        with every sound of its code, and the offset that most pairs share is found (a Hough transform).
        """
        fewest = (1 - _MOST_WRONG) * len(self.codes)
        if not fewest <= len(events) <= _MOST_BLOCKS_RECORDED * len(self.codes):
            return None
        played_s, recorded_s = self.onsets / RATE_HZ, np.array([event.sample for event in events]) / rate_hz
        recorded, played = np.nonzero(np.array([event.code for event in events])[:, None] == np.array(self.codes))
        if len(recorded) < fewest:
            return None
        drifts = np.arange(-_MOST_DRIFT, _MOST_DRIFT, _TOLERANCE_S / 2 / played_s[-1])
        groups = (_largest_cluster(recorded_s[recorded] - (1 + drift) * played_s[played]) for drift in drifts)
        own = np.unique(recorded[max(groups, key=len)])
        within = (recorded_s >= recorded_s[own].min()) & (recorded_s <= recorded_s[own].max())
        if len(own) < fewest or within.sum() - len(own) > _MOST_WRONG * len(self.codes):
            return None
        return [events[place] for place in own]


def _largest_cluster(offsets_s: Array) -> Array:
    """The places of the most offsets that lie within the tolerance of one value."""
    order = np.argsort(offsets_s)
    ends = np.searchsorted(offsets_s[order], offsets_s[order] + 2 * _TOLERANCE_S, "right")
    first = np.argmax(ends - np.arange(len(order)))
    return order[first : ends[first]]
