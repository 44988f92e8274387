"""A simulated listener's raw recording of the WAV that a visit plays."""

import wave
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from biometric.simulation.listeners import Listener
from biometric.simulation.ongoing import Ongoing
from biometric.stimuli.pulse_code import CLEAR_MS
from biometric.stimuli.sequence import PULSE_LEVEL, frames_in
from biometric.stimuli.vowels import RATE_HZ, synthesise
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.values.session import Array, Recording

_OPENING_MS = 30.0
"""The part of a vowel that is the same at any duration."""
_LEAST_CORRELATION = 0.98
_PULSE_UV = 1000.0
_BLOCK_FRAMES = 10 * RATE_HZ


@dataclass(frozen=True)
class Sound:
    """Stereo at 48 kHz, on the scale of 16 bits."""

    read: Callable[[int, int], Array]
    """From a first frame and a count to (frames, 2), with fewer frames at the sound's end."""
    frames: int
    name: str

    @classmethod
    def of(cls, samples: Array) -> Self:
        return cls(lambda start, count: samples[start : start + count], len(samples), "the sound")


def listen(wav: Path, listener: Listener, day: int, rate_hz: float = 16000, clock_ppm: float = 80.0) -> Recording:
    """What an amplifier records in µV, as Cz and Pulses, while `wav` plays. Its clock is `clock_ppm` fast.

    Each vowel on the left evokes the listener's response of that day. The right channel is recorded as it is.
    The recording has no events, and its samples are made when they are read, so `wav` must stay in place.
    """
    samples_per_frame = rate_hz * (1 + clock_ppm / 1e6) / RATE_HZ
    with _opened(wav) as file:
        sound = Sound(partial(_read, file), file.getnframes(), str(wav))
        heard = [(frame * samples_per_frame, name) for frame, name in vowels_heard(sound, listener.f0_hz)]
    eeg = Ongoing(listener, day, rate_hz, heard)

    def fetch(start: int, stop: int) -> Array:
        with _opened(wav) as file:
            pulses = pulse_channel(replace(sound, read=partial(_read, file)), start, stop, samples_per_frame)
        return np.stack([eeg.read(start, stop), pulses])

    source = f"simulated listener {listener.number}"
    return Recording(fetch, int(sound.frames * samples_per_frame), rate_hz, ("Cz", "Pulses"), source)


def pulse_channel(sound: Sound, start: int, stop: int, samples_per_frame: float) -> Array:
    """The right channel in µV, from the amplifier's sample `start` to `stop`. After the sound's end it is 0."""
    # A sample is the mean over its own interval, which stands in for the anti-aliasing filter.
    borders = (np.arange(start, stop + 1) - 0.5) / samples_per_frame
    first = max(0, int(borders[0]))
    right = sound.read(first, int(borders[-1]) + 1 - first)[:, 1]
    area = np.interp(borders - first, np.arange(len(right) + 1), np.r_[0, np.cumsum(right)])
    return np.diff(area) * samples_per_frame * _PULSE_UV / PULSE_LEVEL


@contextmanager
def _opened(wav: Path) -> Iterator[wave.Wave_read]:
    try:
        with wave.open(str(wav), "rb") as file:
            if (file.getnchannels(), file.getsampwidth(), file.getframerate()) != (2, 2, RATE_HZ):
                raise BiometricError(f"{wav} is not 16-bit stereo at 48 kHz.", _hint())
            yield file
    except OSError as error:
        raise BiometricError(f"Cannot read {wav}: {error.strerror}.", _hint()) from error
    except (wave.Error, EOFError, RuntimeError) as error:
        raise BiometricError(f"{wav} is not a whole WAV file.", _hint()) from error


def _read(file: wave.Wave_read, start: int, count: int) -> Array:
    """Shaped (frames, 2), with fewer frames at the end of the file."""
    file.setpos(start)
    count = min(count, file.getnframes() - start)
    data = file.readframes(count)
    if len(data) < 4 * count:
        raise EOFError
    return np.frombuffer(data, "<i2").reshape(-1, 2).astype(float)


def _onsets(sound: Sound) -> Iterator[int]:
    """The first frame of each pair of pulses."""
    last = -RATE_HZ
    for start in range(0, sound.frames, _BLOCK_FRAMES):
        high = start + np.flatnonzero(abs(sound.read(start, _BLOCK_FRAMES)[:, 1]) > PULSE_LEVEL / 2)
        yield from high[np.diff(high, prepend=last) > frames_in(CLEAR_MS)].tolist()
        last = high[-1] if len(high) else last


def vowels_heard(sound: Sound, f0_hz: float) -> list[tuple[int, str]]:
    """Each sound's first frame and its vowel, known by the left channel alone. Silence evokes nothing."""
    waves, length = synthesise(f0_hz, 2 * _OPENING_MS), frames_in(_OPENING_MS)
    openings = np.array([samples[:length] for samples in waves.values()], float)
    openings /= np.linalg.norm(openings, axis=1, keepdims=True)
    if not (onsets := list(_onsets(sound))):
        raise BiometricError(f"{sound.name} has no pulses on its right channel.", _hint())
    heard = []
    for onset in onsets:
        opening = sound.read(onset, length)[:, 0]
        if len(opening) < length or not opening.any():
            continue
        correlations = abs(openings @ opening) / np.linalg.norm(opening)
        if correlations.max() < _LEAST_CORRELATION:
            raise BiometricError(
                f"The sound at {onset / RATE_HZ:.2f} s of {sound.name} is none of the vowels at F0 = {f0_hz:g} Hz.",
                f"give the {option('f0')} that the sequence was written with.",
            )
        heard.append((onset, list(waves)[correlations.argmax()]))
    return heard


def _hint() -> str:
    return f"give the sequence.wav that {command('stimuli DIR', sequence='MINUTES')} writes."
