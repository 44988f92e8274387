"""A simulated listener's continuous EEG: the day's responses at given times, in the day's noise."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve

from biometric.simulation.listeners import RATE_HZ, SAMPLES, Listener
from biometric.values.session import Array

_SWEEPS = 1500
"""In one sub-average of `Listener.session`, as in the FFR study."""
_NOISE_DRAWS = 64
_BLOCK = 1 << 14


class Ongoing:
    """`heard` has each sound's onset, in samples and rising, and its vowel. Any span reads the same every time."""

    def __init__(
        self, listener: Listener, day: int, rate_hz: float, heard: Sequence[tuple[float, str]], noise: float = 1.0
    ) -> None:
        """`noise` multiplies the listener's usual noise."""
        self._seed = [listener.seed, listener.number, 2, day]
        self.hear(heard)
        self._length = round(SAMPLES * rate_hz / RATE_HZ)
        times = np.arange(SAMPLES) * rate_hz / RATE_HZ
        clean = listener.session(day, repeats=1, noise=0).responses
        self._responses = {name: CubicSpline(times, response.data[0, 0]) for name, response in clean.items()}
        self._taps = noise * _noise_filter(listener, day, rate_hz, self._length)

    def hear(self, heard: Sequence[tuple[float, str]]) -> None:
        """Replaces the sounds. The noise stays as it was."""
        self._heard = heard
        self._onsets = np.array([onset for onset, _ in heard])

    def read(self, start: int, stop: int) -> Array:
        """µV shaped (samples)."""
        data = fftconvolve(self._white(start, stop + len(self._taps) - 1), self._taps, "valid")
        first, last = np.searchsorted(self._onsets, [start - self._length, stop])
        for onset, name in self._heard[first:last]:
            samples = np.arange(max(start, int(np.ceil(onset))), min(stop, int(onset) + self._length))
            data[samples - start] += self._responses[name](samples - onset)
        return np.asarray(data)

    def _white(self, start: int, stop: int) -> Array:
        blocks = range(start // _BLOCK, stop // _BLOCK + 1)
        noise = np.concatenate([np.random.default_rng([*self._seed, block]).normal(size=_BLOCK) for block in blocks])
        return noise[start % _BLOCK :][: stop - start]


def _noise_filter(listener: Listener, day: int, rate_hz: float, length: int) -> Array:
    """Taps that turn unit white noise into one sweep's: a sub-average's spectrum, at 1,500 times the power."""
    traces = np.array([response.data[:, 0] for response in listener.session(day, _NOISE_DRAWS).responses.values()])
    density = np.fft.rfft(traces).var(1, ddof=1).mean(0) / (SAMPLES * RATE_HZ)
    wanted = np.interp(np.fft.rfftfreq(length, 1 / rate_hz), np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ), density, right=0)
    return np.fft.fftshift(np.fft.irfft(np.sqrt(_SWEEPS * wanted * rate_hz), length))
