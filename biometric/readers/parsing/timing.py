"""The rate of samples and the gaps between them, from their time stamps or a packet counter."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from biometric.values.session import Array

# Stamps are rounded or jittered: only a step this many times the usual one means that rows are missing.
GAP_STEPS = 1.75
# Late packets have caught up within this many rows, and lost ones never do.
_CATCH_UP_ROWS = 128
_JITTER_ROWS = 256
_LAG_ROWS = 240
_LARGEST_STAMP = 1e19
_SMALLEST_STEP = 1e-9
_BYTE_VALUES = 256
_LAST_GANGLION_INDEX = 200

Gaps = dict[int, float]
"""For each row that follows a break, how many samples are missing before it. Negative where time steps back."""


def fit_rate(times_s: Array, breaks: Sequence[int] = ()) -> float:
    """From parallel lines through the unbroken stretches, as the plainest number that the stamps' rounding allows.

    `times_s` is (samples). The rate in Hz is 1 / the least-squares step, or zero if the stamps do not rise.
    """
    if len(times_s) < len(breaks) + 2 or abs(times_s).max() > 1e15:
        return 0.0
    stretches = np.split(times_s - times_s[0], list(breaks))
    rows = np.concatenate([np.arange(len(stretch)) - (len(stretch) - 1) / 2 for stretch in stretches])
    centred_s = np.concatenate([stretch - stretch.mean() for stretch in stretches])
    step = rows @ centred_s / (rows @ rows)
    if not step > 1e-8:
        return 0.0
    scatter = np.std(centred_s - step * rows)
    tolerance_hz = max(2 * scatter / (step * np.ptp(rows)), 1e-6) / step
    for places in range(3):
        rounded_hz = round(1 / step, places)
        if abs(rounded_hz - 1 / step) <= tolerance_hz:
            return float(rounded_hz)
    return float(1 / step)


def find_gaps(times: Array, nominal_step: float | None = None, last_digit: float = 0.0) -> Gaps:
    """The steps that exceed the stamps' own jitter, and after which the stamps stay shifted.

    `times` is (samples), in any unit, and the other two are in the same.
    """
    if len(times) < 3 or not abs(times).max() < _LARGEST_STAMP:
        return {}
    step = _usual_step(times, nominal_step, last_digit)
    if not step > _SMALLEST_STEP:
        return {}
    delays = (times - times[0]) / step - np.arange(len(times))
    jitter = _jitter(delays)
    excess = np.diff(delays)
    gaps = {}
    for row in (np.flatnonzero(abs(excess) > GAP_STEPS - 1 + jitter) + 1).tolist():
        before = delays[max(0, row - _CATCH_UP_ROWS) : row]
        after = delays[row : row + _CATCH_UP_ROWS]
        # A stamp can be late but not early, so the low delays are the true ones.
        shift = _quantile(after, 0.1) - _quantile(before, 0.1)
        if excess[row - 1] > 0 and shift > GAP_STEPS - 1 + jitter / 2:
            gaps[row] = min(shift, float(excess[row - 1]))
        elif excess[row - 1] < 0 and shift < -_CATCH_UP_ROWS / 4 - jitter:
            gaps[row] = shift
    return gaps


def _usual_step(times: Array, nominal_step: float | None, last_digit: float) -> float:
    """The mean of the ordinary steps or, where stamps are coarse or come in bursts, that over many rows."""
    steps = np.diff(times)
    median = _quantile(steps, 0.5)
    ordinary = abs(steps - median) <= median / 2
    lag = max(1, min(_LAG_ROWS, len(times) // 8))
    lagged = _quantile(times[lag:] - times[:-lag], 0.5) / lag
    near_nominal = nominal_step is not None and abs(median / nominal_step - 1) < 0.01
    if median > 0 and (near_nominal or ordinary.mean() >= 0.95) and not _is_coarse(steps, median, last_digit):
        steady = float(steps[ordinary].mean())
        # Some recorders step too little, and make up for it in jumps that lose nothing.
        if nominal_step and steady < 0.997 * nominal_step and lagged < 1.02 * nominal_step and lagged > 1.003 * steady:
            return nominal_step
        return steady
    if nominal_step and abs(lagged / nominal_step - 1) < 0.05:
        return nominal_step
    return lagged


def _is_coarse(steps: Array, median: float, last_digit: float) -> bool:
    """As `is_rounding`, for stamps that may also have gaps."""
    if median > 1.5 * last_digit:
        return False
    digits = np.rint(steps / last_digit)
    intervals = np.diff(np.flatnonzero((digits == 0) | (digits == 2)))
    return len(intervals) > 2 and bool(np.mean(abs(intervals - _quantile(intervals, 0.5)) <= 1) > 0.8)


def _jitter(delays: Array) -> float:
    """How far the delay commonly falls back, in samples. Gaps only ever raise it, so they do not count."""
    blocks = np.array_split(delays, max(1, len(delays) // _JITTER_ROWS))
    falls = np.array([(np.maximum.accumulate(block) - block).max() for block in blocks])
    return _quantile(falls, 0.75)


def _quantile(values: Array, share: float) -> float:
    return float(np.sort(values)[int(share * (len(values) - 1))])


def counter_gaps(counter: Array) -> Gaps:
    """From a sample index that wraps round. It may count in twos, or give two samples one number."""
    if not (abs(counter) < _LARGEST_STAMP).all():
        return {}
    steps = np.diff(counter)
    rises = Counter(steps[steps > 0].tolist())
    if not rises:
        return {}
    usual, count = rises.most_common(1)[0]
    if count < len(steps) / 3:
        return {}
    wraps = steps < 0
    if wraps.any():
        period = counter.max() - counter[1:][wraps].min() + usual
        if _LAST_GANGLION_INDEX < counter.max() < _BYTE_VALUES:
            period = _BYTE_VALUES
        steps = np.where(wraps, steps + period, steps)
    return {row + 1: float(steps[row] / usual - 1) for row in np.flatnonzero(steps > 1.5 * usual).tolist()}


def smoothed(times_s: Array, breaks: Sequence[int]) -> Array:
    """The stamps without their jitter: a least-squares line through each unbroken stretch."""
    even_s = np.array(times_s, float)
    for start, stop in pairwise((0, *breaks, len(times_s))):
        if stop - start > 2:
            rows = np.arange(stop - start)
            line = np.polyfit(rows, times_s[start:stop] - times_s[start], 1)
            even_s[start:stop] = times_s[start] + np.polyval(line, rows)
    return even_s


def gap_notes(gaps: Gaps, samples: int, rate_hz: float, source: str) -> list[str]:
    """A warning that says how much was lost, if anything was."""
    if not gaps:
        return []
    lost = sum(missing for missing in gaps.values() if missing > 0)
    amount = f"about {lost / rate_hz:.3g} s ({100 * lost / (lost + samples):.2g}%) is missing"
    if min(gaps.values()) < 0:
        amount = f"its time steps back, and {amount}" if lost else "its time steps back"
    return [f"{source} has {len(gaps)} gap(s): {amount}. No sweep or window spans a gap."]


def guess_unit(times: Array, rate_hz: float) -> str:
    """Whichever of s, ms and µs brings stamps with no unit nearest to this rate."""
    step = _usual_step(times, None, 0.0) if len(times) > 1 else 0.0
    if step * rate_hz < 30:
        return "s"
    return "ms" if step * rate_hz < 30_000 else "us"


def first_break(times_s: Array) -> int | None:
    """The first row that follows a gap or a step back, in stamps that are otherwise even."""
    steps = np.diff(times_s)
    usual = np.sort(steps)[len(steps) // 2]  # np.median would load numpy.ma, a tenth of a whole `verify`.
    if usual <= 0 or np.mean(abs(steps - usual) > usual / 2) > 0.05:
        return None
    broken = np.flatnonzero((steps > GAP_STEPS * usual) | (steps <= 0))
    return int(broken[0]) + 1 if broken.size else None


def is_rounding(times: Array, last_digit: float) -> bool:
    """At 9,606 Hz, stamps rounded to 0.1 ms skip one value at even intervals, and no row is missing."""
    steps = np.rint(np.diff(times) / last_digit)
    odd = np.flatnonzero(steps != 1)
    return len(odd) > 3 and set(steps[odd]) in ({0}, {2}) and bool(np.ptp(np.diff(odd)) <= 2)


def nearest(times_s: Array, time_s: float) -> int:
    """The row whose stamp is closest, in stamps that rise."""
    after = min(int(np.searchsorted(times_s, time_s)), len(times_s) - 1)
    if after > 0 and time_s - times_s[after - 1] < times_s[after] - time_s:
        return after - 1
    return after
