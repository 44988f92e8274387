"""The stereo WAV that a visit plays, and a simulated listener's raw recording of it."""

import wave
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Array, Recording
from biometric.simulation.listeners import Listener
from biometric.simulation.ongoing import Ongoing
from biometric.simulation.pulse_code import CLEAR_MS, EVENTS, PULSE_MS, SPACING_MS
from biometric.simulation.vowels import RATE_HZ, synthesise

_SHORTEST_PERIOD_MS = 121.3
_PAUSE_MS = 21.3
_SILENCE_MS = 250.0
"""At both ends, where players fade in and out."""
_PULSE_LEVEL = 16384
_OPENING_MS = 30.0
"""The part of a vowel that is the same at any duration."""
_LEAST_CORRELATION = 0.98
_PULSE_UV = 1000.0
_BLOCK_FRAMES = 10 * RATE_HZ
_HINT = "give the sequence.wav that `biometric stimuli DIR --sequence MINUTES` writes."


def write_sequence(waves: Mapping[str, Array], minutes: float, path: Path) -> int:
    """Writes `synthesise`'s vowels on the left and their pulses on the right, and gives the number of sounds.

    Each round has every vowel once in each polarity. Its order is shuffled, so that neither mains hum nor the
    response to the sound before keeps in step with a vowel.
    """
    period = max(_frames(_SHORTEST_PERIOD_MS), max(map(len, waves.values())) + _frames(_PAUSE_MS))
    sweeps = [
        _sweep(sign * samples, code, period)
        for name, samples in waves.items()
        for sign, code in zip((1, -1), EVENTS[name])
    ]
    rounds = max(1, round(60 * minutes * RATE_HZ / (period * len(sweeps))))
    silence = np.zeros((_frames(_SILENCE_MS), 2), "<i2").tobytes()
    random = np.random.default_rng(0)
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes(silence)
        for _ in range(rounds):
            file.writeframes(b"".join(sweeps[place] for place in random.permutation(len(sweeps))))
        file.writeframes(silence)
    return rounds * len(sweeps)


def listen(wav: Path, listener: Listener, day: int, rate_hz: float = 16000, clock_ppm: float = 80.0) -> Recording:
    """What an amplifier records in µV, as Cz and Pulses, while `wav` plays. Its clock is `clock_ppm` fast.

    Each vowel on the left evokes the listener's response of that day. The right channel is recorded as it is.
    The recording has no events, and its samples are made when they are read, so `wav` must stay in place.
    """
    samples_per_frame = rate_hz * (1 + clock_ppm / 1e6) / RATE_HZ
    with _opened(wav) as file:
        frames = file.getnframes()
        heard = [(frame * samples_per_frame, name) for frame, name in _vowels(file, listener.f0_hz, wav)]
    eeg = Ongoing(listener, day, rate_hz, heard)

    def fetch(start: int, stop: int) -> Array:
        # A sample is the mean over its own interval, which stands in for the anti-aliasing filter.
        borders = (np.arange(start, stop + 1) - 0.5) / samples_per_frame
        first = max(0, int(borders[0]))
        with _opened(wav) as file:
            right = _read(file, first, int(borders[-1]) + 1 - first)[:, 1]
        area = np.interp(borders - first, np.arange(len(right) + 1), np.r_[0, np.cumsum(right)])
        return np.stack([eeg.read(start, stop), np.diff(area) * samples_per_frame * _PULSE_UV / _PULSE_LEVEL])

    source = f"simulated listener {listener.number}"
    return Recording(fetch, int(frames * samples_per_frame), rate_hz, ("Cz", "Pulses"), source)


def _frames(milliseconds: float) -> int:
    return round(milliseconds * RATE_HZ / 1000)


def _sweep(sound: Array, code: str, period: int) -> bytes:
    frames = np.zeros((period, 2), "<i2")
    frames[: len(sound), 0] = sound
    for start in (0, _frames(SPACING_MS[code])):
        frames[start : start + _frames(PULSE_MS), 1] = _PULSE_LEVEL
    return frames.tobytes()


@contextmanager
def _opened(wav: Path) -> Iterator[wave.Wave_read]:
    try:
        with wave.open(str(wav), "rb") as file:
            if (file.getnchannels(), file.getsampwidth(), file.getframerate()) != (2, 2, RATE_HZ):
                raise BiometricError(f"{wav} is not 16-bit stereo at 48 kHz.", _HINT)
            yield file
    except OSError as error:
        raise BiometricError(f"Cannot read {wav}: {error.strerror}.", _HINT) from error
    except (wave.Error, EOFError, RuntimeError) as error:
        raise BiometricError(f"{wav} is not a whole WAV file.", _HINT) from error


def _read(file: wave.Wave_read, start: int, count: int) -> Array:
    """Shaped (frames, 2), with fewer frames at the end of the file."""
    file.setpos(start)
    count = min(count, file.getnframes() - start)
    data = file.readframes(count)
    if len(data) < 4 * count:
        raise EOFError
    return np.frombuffer(data, "<i2").reshape(-1, 2).astype(float)


def _onsets(file: wave.Wave_read) -> Iterator[int]:
    """The first frame of each pair of pulses."""
    last = -RATE_HZ
    for start in range(0, file.getnframes(), _BLOCK_FRAMES):
        high = start + np.flatnonzero(abs(_read(file, start, _BLOCK_FRAMES)[:, 1]) > _PULSE_LEVEL / 2)
        yield from high[np.diff(high, prepend=last) > _frames(CLEAR_MS)].tolist()
        last = high[-1] if len(high) else last


def _vowels(file: wave.Wave_read, f0_hz: float, wav: Path) -> list[tuple[int, str]]:
    """Each sound's first frame and its vowel, known by the left channel alone. Silence evokes nothing."""
    waves, length = synthesise(f0_hz, 2 * _OPENING_MS), _frames(_OPENING_MS)
    openings = np.array([samples[:length] for samples in waves.values()], float)
    openings /= np.linalg.norm(openings, axis=1, keepdims=True)
    if not (onsets := list(_onsets(file))):
        raise BiometricError(f"{wav} has no pulses on its right channel.", _HINT)
    heard = []
    for onset in onsets:
        sound = _read(file, onset, length)[:, 0]
        if len(sound) < length or not sound.any():
            continue
        correlations = abs(openings @ sound) / np.linalg.norm(sound)
        if correlations.max() < _LEAST_CORRELATION:
            raise BiometricError(
                f"The sound at {onset / RATE_HZ:.2f} s of {wav} is none of the vowels at F0 = {f0_hz:g} Hz.",
                "give the --f0 that the sequence was written with.",
            )
        heard.append((onset, list(waves)[correlations.argmax()]))
    return heard
