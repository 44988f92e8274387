"""Seeded listeners whose FFRs differ, drift between days and drown in noise about as real ones do."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from biometric.values.session import Array, Response, Session

VOWELS = ("a", "aw", "oo", "uh")
RATE_HZ = 9606.0
SAMPLES = 1024
_HARMONICS = np.arange(1, 13)
_AMPLITUDES_UV = 0.062 * np.exp(-0.43 * (_HARMONICS - 1)) + 0.001
_NOISE_UV = 0.052
_SLOW_UV = 0.012
_LATENCY_MS = 6.0
_LATENCY_SD_MS = 0.15
_DAILY_LATENCY_SD_MS = 0.06
# As shares of each harmonic's amplitude.
_VOWEL_SD = 0.45
_PERSON_SD = 0.38
_PERSON_VOWEL_SD = 0.36
_DAILY_SD = 0.25


@dataclass(frozen=True)
class Listener:
    """Listener `number` of the population `seed`. The same numbers always give the same sessions."""

    seed: int
    number: int
    f0_hz: float = 100.0
    stimuli: Sequence[str] = VOWELS
    ageing: float = 0.0
    """In radians a year, how fast the person's own offsets turn towards others that are drawn independently."""

    def session(self, day: int, repeats: int = 2, noise: float = 1.0) -> Session:
        """`noise` multiplies this listener's usual noise.

        A sub-average is Re Σ a[k] exp(2πi k F0 (t − latency)) over 12 harmonics, plus a slow wave and noise.
        Each a[k] is the vowel's typical value, plus a normal offset for the person and another for the day.
        Each response is (repeats, 1, 1024) in µV. The model is this project's own.
        """
        person = np.random.default_rng([self.seed, self.number, 0])
        today = np.random.default_rng([self.seed, self.number, 1, day])
        shape = (len(self.stimuli), len(_HARMONICS))
        own = _PERSON_SD * _complex(person, shape[1:]) + _PERSON_VOWEL_SD * _complex(person, shape)
        if angle := self.ageing * day / 365:
            later = np.random.default_rng([self.seed, self.number, 3])
            other = _PERSON_SD * _complex(later, shape[1:]) + _PERSON_VOWEL_SD * _complex(later, shape)
            own = np.cos(angle) * own + np.sin(angle) * other
        gain = np.exp(person.normal(0, 0.25) + today.normal(0, 0.08))
        harmonics = gain * _AMPLITUDES_UV * (_typical(shape) + own + _DAILY_SD * _complex(today, shape))
        latency_ms = person.normal(_LATENCY_MS, _LATENCY_SD_MS) + today.normal(0, _DAILY_LATENCY_SD_MS)
        since_s = np.arange(SAMPLES) / RATE_HZ - latency_ms / 1000
        cycle = np.exp(2j * np.pi * self.f0_hz * since_s)
        waves = (harmonics @ np.cumprod(np.tile(cycle, (len(_HARMONICS), 1)), 0)).real * np.clip(since_s / 0.003, 0, 1)
        level_uv = noise * _NOISE_UV * np.exp(person.normal(0, 0.15) + today.normal(0, 0.12))
        slope = person.normal(1.25, 0.1) + today.normal(0, 0.06)
        slow_wave = _SLOW_UV * (
            _slow_wave(np.random.default_rng(1)) + _slow_wave(person) + _DAILY_SD * _slow_wave(today)
        )
        data = (
            waves[:, None] + gain * slow_wave + level_uv * _coloured_noise(today, (len(self.stimuli), repeats), slope)
        )
        source = f"simulated listener {self.number}"
        responses = {name: Response(subs[:, None], RATE_HZ, source=source) for name, subs in zip(self.stimuli, data)}
        return Session(responses, source=source)


@cache
def _typical(shape: tuple[int, int]) -> Array:
    """What all listeners share: a pulse each period, coloured by the vowel."""
    return -1 + _VOWEL_SD * _complex(np.random.default_rng(0), shape)


def _complex(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Circular complex normal values with unit variance: (a + i b) / √2."""
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def _slow_wave(random: np.random.Generator) -> Array:
    """The transient response that all vowels share, strongest near 40 Hz, with unit variance."""
    spectrum = np.array([0, 0.3, 0.6, 1, 1, 1, 0.9, 0.8, 0.7, 0.6])
    return (
        np.fft.irfft(spectrum * _complex(random, spectrum.shape), SAMPLES) * SAMPLES / np.sqrt(2 * np.sum(spectrum**2))
    )


def _coloured_noise(random: np.random.Generator, shape: tuple[int, ...], slope: float) -> Array:
    """Unit-variance noise that falls with frequency, behind a recorder's high-pass filter.

    Its amplitude at f Hz goes as f / √(f² + 90²) / √(f² + 170²)^slope. It is shaped (*shape, samples).
    """
    hertz = np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ)
    spectrum = hertz / np.hypot(hertz, 90) / np.hypot(hertz, 170) ** slope
    spectrum *= SAMPLES / np.sqrt(2 * np.sum(spectrum**2))
    return np.fft.irfft(spectrum * _complex(random, (*shape, len(hertz))), SAMPLES)
