"""The stereo WAV that a visit plays."""

import wave
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from biometric.stimuli.pulse_code import EVENTS, PULSE_MS, SPACING_MS
from biometric.stimuli.vowels import RATE_HZ
from biometric.values.session import Array

_SHORTEST_PERIOD_MS = 121.3
_PAUSE_MS = 21.3
SILENCE_MS = 250.0
"""At both ends, where players fade in and out."""
PULSE_LEVEL = 16384


def write_sequence(waves: Mapping[str, Array], minutes: float, path: Path) -> int:
    """Writes `synthesise`'s vowels on the left and their pulses on the right, and gives the number of sounds.

    Each round has every vowel once in each polarity. Its order is shuffled, so that neither mains hum nor the
    response to the sound before keeps in step with a vowel.
    """
    sweeps = [sweep.tobytes() for sweep in sweeps_of(waves).values()]
    rounds = max(1, round(60 * minutes * RATE_HZ / (_period(waves) * len(sweeps))))
    silence = np.zeros((frames_in(SILENCE_MS), 2), "<i2").tobytes()
    random = np.random.default_rng(0)
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes(silence)
        for _ in range(rounds):
            file.writeframes(b"".join(sweeps[place] for place in random.permutation(len(sweeps))))
        file.writeframes(silence)
    return rounds * len(sweeps)


def sweeps_of(waves: Mapping[str, Array]) -> dict[str, Array]:
    """By trigger code, a vowel in one polarity with its pulses and the pause after it: 16 bits, shaped (frames, 2)."""
    return {
        code: _sweep(sign * samples, code, _period(waves))
        for name, samples in waves.items()
        for sign, code in zip((1, -1), EVENTS[name])
    }


def frames_in(milliseconds: float) -> int:
    return round(milliseconds * RATE_HZ / 1000)


def _period(waves: Mapping[str, Array]) -> int:
    return max(frames_in(_SHORTEST_PERIOD_MS), max(map(len, waves.values())) + frames_in(_PAUSE_MS))


def _sweep(sound: Array, code: str, period: int) -> Array:
    frames = np.zeros((period, 2), "<i2")
    frames[: len(sound), 0] = sound
    for start in (0, frames_in(SPACING_MS[code])):
        frames[start : start + frames_in(PULSE_MS), 1] = PULSE_LEVEL
    return frames
