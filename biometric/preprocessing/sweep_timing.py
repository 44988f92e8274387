"""Checks the times of sweeps, whatever gave the events: triggers that bounce or are lost, and clocks that drift."""

from collections.abc import Sequence

import numpy as np

from biometric.values.session import Array, Event

_LONGEST_BOUNCE_S = 0.025
_JITTER = 0.25
"""As a share of the usual interval."""
_MOST_PERIODS = 5
"""A longer interval is a pause, and not a run of lost triggers."""
_FEWEST_INTERVALS = 4
_PARTS = 8
_MOST_CHANNELS = 4
_LAGS_MS = (0.3, 5.0)
"""From more than a latency changes within a run, to half a period of the usual F0."""
_LEAST_CORRELATION = 0.4
_LEAST_GAIN = 0.2


def without_bounces(events: Sequence[Event], rate_hz: float) -> list[Event]:
    """Drops a code's repeats within 25 ms and a quarter of the long intervals, so that fast click trains stay."""
    if len(events) < 3:
        return list(events)
    intervals = np.diff([event.sample for event in events])
    shortest = min(_LONGEST_BOUNCE_S * rate_hz, np.quantile(intervals, 0.9) / 4)
    # Stimuli at random times, as in the parallel ABR, have intervals of every length. Bounces stand apart.
    short, middling = np.histogram(intervals, [0, shortest, 2 * shortest])[0]
    if middling > short / 10:
        return list(events)
    latest: dict[str, int] = {}
    kept = []
    for event in events:
        if event.code not in latest or event.sample - latest[event.code] > shortest:
            latest[event.code] = event.sample
            kept.append(event)
    return kept


def periods(samples: Sequence[int]) -> Array | None:
    """How many stimuli each interval between triggers stands for: 2 where one was lost. None if there is no rhythm."""
    intervals = np.diff(samples)
    if len(intervals) < _FEWEST_INTERVALS or np.median(intervals) <= 0:
        return None
    ratios = intervals / np.median(intervals)
    if np.mean(abs(ratios - 1) <= _JITTER) < 0.8:
        return None
    counts = np.rint(ratios).astype(int)
    return np.where((counts > 1) & (counts <= _MOST_PERIODS), counts, 1)


class DriftCheck:
    """Sums one stimulus's sweeps in consecutive parts of a run, to see whether the response moves against its events.

    Each part has two independent halves. The lag found in either half must also align the parts of the other.
    """

    def __init__(self, sweeps: int, channels: int, samples: int, rate_hz: float) -> None:
        self._sums = np.zeros((2, _PARTS, min(channels, _MOST_CHANNELS), samples), np.float32)
        self._sweeps, self._rate_hz = sweeps, rate_hz
        self._added = 0

    def add(self, epoch: Array, turn: int) -> None:
        """`epoch` is (channels, samples), and `turn` counts the sweeps of its polarity."""
        self._sums[turn % 2, self._added * _PARTS // self._sweeps] += epoch[:_MOST_CHANNELS]
        self._added += 1

    def slip_ms(self) -> float | None:
        """How much later the response is at the run's end than at its start. Short parts show a fast drift."""
        for parts in (8, 4, 2):
            merged = self._sums.reshape(2, parts, -1, *self._sums.shape[2:]).sum(2, dtype=float)
            if lag_ms := self._lag_ms(merged - merged.mean(-1, keepdims=True)):
                return lag_ms * parts
        return None

    def _lag_ms(self, halves: Array) -> float | None:
        """From the correlation of each part with the next. `halves` is (2, parts, channels, samples)."""
        samples = halves.shape[-1]
        reach = min(round(_LAGS_MS[1] * self._rate_hz / 1000), samples // 4)
        lags = np.arange(-reach, reach + 1)
        spectra = np.fft.rfft(halves, 2 * samples)
        products = np.fft.irfft((spectra[:, :-1].conj() * spectra[:, 1:]).sum((1, 2)))[:, lags]
        power = (halves**2).sum((2, 3))
        correlations = products / (np.sqrt(power[:, :-1].sum(1) * power[:, 1:].sum(1))[:, None] + 1e-30)
        best = correlations.argmax(1)
        crossed = correlations[[1, 0], best]
        lags_ms = 1000 * lags[best] / self._rate_hz
        is_aligned = crossed.min() >= _LEAST_CORRELATION and (crossed - correlations[:, reach]).min() >= _LEAST_GAIN
        if is_aligned and abs(lags_ms).min() >= _LAGS_MS[0] and lags_ms.prod() > 0:
            return float(lags_ms.mean())
        return None
