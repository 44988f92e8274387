"""What a stream's time stamps say about lost, repeated and mistimed samples.

The lag of sample n is its stamp minus n / rate. A stamp that is late or bunched raises the lag for a moment.
A loss raises it for good. So only the lower envelope of the lag counts: its minimum over the samples from n on.
A step in that envelope is a gap, its slope is an error in the rate, and n / rate + envelope is the smoothed stamp.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from biometric.values.session import Array

_LOOK_AHEAD_S = 0.25
"""Every sample waits this long for later ones, which may lower the envelope."""
_LASTING_S = 2.0
"""A shortfall that is not made up in this time is a loss."""
SMALLEST_GAP_S, _SURE_GAP_S = 0.002, 0.05
"""Between these, a step must stand out from the jitter."""
_JITTER_MEMORY_S = 10
_RATE_TOLERANCE = 0.01
_RATE_SECONDS = 16


@dataclass(frozen=True)
class Timing:
    """Of the samples that have been judged, oldest first. Each array is shaped (samples,)."""

    times_s: Array
    lost_s: Array
    """The length of the gap before each sample, or 0."""
    surplus: int = 0
    """More samples came than the clock allows, somewhere among this many of the first."""


class SampleClock:
    """Takes stamps as they come, and gives their timing once enough later ones are known."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._waiting_s: Array = np.empty(0)
        self._judged = 0
        self._envelope_s: float | None = None
        self._lost_s = 0.0
        self._jitters: deque[tuple[int, float]] = deque()
        self._minima: dict[int, tuple[float, float]] = {}
        """For each second of samples, the lowest lag without the gaps, and that sample's n / rate."""

    @property
    def jitter_s(self) -> float:
        """The furthest that a recent stamp lay above the envelope."""
        return max((jitter_s for _, jitter_s in self._jitters), default=0.0)

    def add(self, stamps_s: Array, is_last: bool = False) -> Timing:
        stamps_s = self._waiting_s = np.concatenate([self._waiting_s, stamps_s])
        if not len(stamps_s):
            return Timing(stamps_s, stamps_s)
        nominal_s = (self._judged + np.arange(len(stamps_s))) / self._rate_hz
        lag_s = stamps_s - nominal_s
        envelope_s = np.minimum.accumulate(lag_s[::-1])[::-1]
        steps_s = np.diff(envelope_s, prepend=envelope_s[0] if self._envelope_s is None else self._envelope_s)
        jitter_s = self.jitter_s if self._jitters else (lag_s - envelope_s).max()
        tolerance_s = max(0.5 / self._rate_hz, np.clip(2 * jitter_s, SMALLEST_GAP_S, _SURE_GAP_S))
        is_gap = steps_s > tolerance_s
        has_surplus = steps_s[0] < -max(tolerance_s, _SURE_GAP_S)

        wait_s = np.where(is_gap | (self._envelope_s is None), _LASTING_S, _LOOK_AHEAD_S)
        is_early = abs(stamps_s[-1] - stamps_s) < wait_s
        count = len(stamps_s) if is_last or not is_early.any() else int(is_early.argmax())
        surplus = int((lag_s <= envelope_s[0] + tolerance_s).argmax()) + 1 if has_surplus else 0
        count = max(count, surplus)
        lost_s = np.where(is_gap, steps_s, 0)[:count]
        if count:
            # Of a bunch of stamps, only the last is on time.
            ends_bunch = np.diff(stamps_s, append=np.inf)[:count] > 0.1 / self._rate_hz
            unbroken_s = lag_s[:count] - self._lost_s - lost_s.cumsum()
            self._note_minima(unbroken_s[ends_bunch], nominal_s[:count][ends_bunch])
            self._note_jitter((lag_s - envelope_s)[surplus:count].max(initial=0))
            self._waiting_s, self._envelope_s = stamps_s[count:], envelope_s[count - 1]
            self._judged += count
            self._lost_s += lost_s.sum()
        return Timing((nominal_s + envelope_s)[:count], lost_s, surplus)

    def other_rate_hz(self) -> float | None:
        """The rate that the stamps show between gaps, if it is clearly not the declared one."""
        if len(self._minima) < 4:
            return None
        lag_s, nominal_s = np.array(list(self._minima.values())).T
        slope = float(np.median(np.diff(lag_s) / np.diff(nominal_s)))
        drift_s = min(abs(slope) * np.ptp(nominal_s), abs(lag_s[-1] - lag_s[0]))
        if abs(slope) < _RATE_TOLERANCE or drift_s < _SURE_GAP_S or slope <= -1:
            return None
        return self._rate_hz / (1 + slope)

    def _note_minima(self, lag_s: Array, nominal_s: Array) -> None:
        seconds = nominal_s.astype(int)
        for second in np.unique(seconds).tolist():
            lowest = np.where(seconds == second, lag_s, np.inf).argmin()
            self._minima[second] = min(self._minima.get(second, (np.inf, 0)), (lag_s[lowest], nominal_s[lowest]))
        self._minima = dict(list(self._minima.items())[-_RATE_SECONDS:])

    def _note_jitter(self, jitter_s: float) -> None:
        self._jitters.append((self._judged, jitter_s))
        while self._jitters[0][0] < self._judged - _JITTER_MEMORY_S * self._rate_hz:
            self._jitters.popleft()


class Repeats:
    """Finds samples that are sent again, with the same stamp and the same values."""

    def __init__(self, rate_hz: float) -> None:
        self._memory = round(2 * _LASTING_S * rate_hz)
        self._stamps_s: Array = np.empty(0)
        self._sums: Array = np.empty(0)

    def find(self, stamps_s: Array, data: Array) -> Array:
        """A mask of the samples of `data` (channels, samples). Samples that share a stamp but differ are a bunch."""
        known = self._stamps_s >= stamps_s.min()
        all_s = np.concatenate([self._stamps_s[known], stamps_s])
        own_sums = data.sum(0, dtype=float)
        is_repeat = np.zeros(len(stamps_s), bool)
        if (np.diff(all_s) <= 0).any():
            sums = np.concatenate([self._sums[known], own_sums])
            _, firsts, groups = np.unique(all_s, return_index=True, return_inverse=True)
            is_bunch = np.bincount(groups, sums != sums[firsts][groups]) > 0
            is_repeat = (~is_bunch[groups] & (firsts[groups] != np.arange(len(all_s))))[-len(stamps_s) :]
        self._stamps_s = np.concatenate([self._stamps_s, stamps_s[~is_repeat]])[-self._memory :]
        self._sums = np.concatenate([self._sums, own_sums[~is_repeat]])[-self._memory :]
        return is_repeat
