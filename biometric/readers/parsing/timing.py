"""The rate and start of evenly spaced samples, from their time stamps."""

import numpy as np

from biometric.session import Array

# Stamps are rounded or jittered: only a step this many times the usual one means that rows are missing.
GAP_STEPS = 1.75


def fit_rate(times_s: Array) -> float:
    """From a line through all the stamps, as the plainest number that their rounding allows.

    `times_s` is (samples). The rate in Hz is 1 / the least-squares step, or zero if the stamps do not rise.
    """
    if len(times_s) < 2 or abs(times_s).max() > 1e15:
        return 0.0
    rows = np.arange(len(times_s))
    step, start = np.polyfit(rows, times_s - times_s[0], 1)
    if not step > 1e-8:
        return 0.0
    scatter = np.std(times_s - times_s[0] - start - step * rows)
    tolerance_hz = max(2 * scatter / (step * rows[-1]), 1e-6) / step
    for places in range(3):
        rounded_hz = round(1 / step, places)
        if abs(rounded_hz - 1 / step) <= tolerance_hz:
            return float(rounded_hz)
    return float(1 / step)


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
