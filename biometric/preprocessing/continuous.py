"""Filters and resamples a recording, never across its breaks, and notices an impossible unit."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from biometric.preprocessing.blockwise import by_rows, read_span
from biometric.preprocessing.filtering import band_pass, convolved
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array, Event, Recording

_PLAUSIBLE_UV = (0.3, 500.0)
"""The usual spread of a filtered channel, with room for odd montages and poor contact."""
_NOTCH_Q = 30
_VALUES_AT_ONCE = 1 << 16
"""So that a batch fits a processor's cache."""


def filtered(recording: Recording, band_hz: tuple[float, float], notch_hz: float = 0, rate_hz: float = 0) -> Recording:
    """A zero leaves a step out. The offset is removed first, and the band is held to what the rate allows.

    Then come SciPy's `iirnotch` (Q = 30) run both ways, its `resample_poly`, and the taps of `band_pass`.
    The unit stays as it was. Events, breaks and bad spans move to the new rate.
    """
    from scipy import signal

    ratio = Fraction((rate_hz or recording.rate_hz) / recording.rate_hz).limit_denominator(2000)
    rate_hz = rate_hz or recording.rate_hz
    high_hz = min(band_hz[1], 0.45 * rate_hz)
    if band_hz[0] >= (high_hz or 0.45 * rate_hz) or not ratio:
        raise BiometricError(
            f"{recording.source} at {rate_hz:g} Hz has nothing in a band from {band_hz[0]:g} Hz.", "check the rate."
        )
    taps = band_pass(rate_hz, band_hz[0], high_hz)

    def filter_rows(rows: Array) -> Array:
        data = rows.astype(float)
        data -= data.mean(1, keepdims=True)
        if 0 < notch_hz < recording.rate_hz / 2:
            notch = signal.iirnotch(notch_hz, _NOTCH_Q, recording.rate_hz)
            data = signal.filtfilt(*notch, data, padlen=min(data.shape[1] - 1, round(recording.rate_hz)))
        if ratio != 1:
            data = signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=1)
        return convolved(data, taps, (len(taps) // 2, len(taps) // 2))

    done: dict[range, Array] = {}
    for segments in _batches(recording):
        data = by_rows(filter_rows, _as_rows(recording, segments))
        done.update(zip(segments, np.split(data, len(segments))))
    parts = [done[segment] for segment in recording.segments]
    old = (0, *recording.breaks)
    new = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()

    def moved(sample: int) -> int:
        place = bisect_right(recording.breaks, sample)
        return int(new[place] + round((sample - old[place]) * ratio))

    events = [Event(moved(event.sample), event.code) for event in recording.events]
    bad = tuple(range(moved(span.start), max(moved(span.stop), moved(span.start) + 1)) for span in recording.bad_spans)
    clean = Recording.of(np.hstack(parts), rate_hz, recording.channels, recording.source, events, new[1:-1])
    return replace(clean, bad_spans=bad)


def _as_rows(recording: Recording, segments: list[range]) -> Array:
    """Shaped (segments × channels, samples). A lone segment may be long, so it is not copied."""
    parts = [read_span(recording, segment) for segment in segments]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _batches(recording: Recording) -> Iterator[list[range]]:
    """Segments of one length, to filter as the rows of one array: designing a filter costs more than an epoch does."""
    for length, group in groupby(sorted(recording.segments, key=len), len):
        equal, count = list(group), 1 + _VALUES_AT_ONCE // max(length * len(recording.channels), 1)
        yield from (equal[start : start + count] for start in range(0, len(equal), count))


def filtered_in_microvolts(
    recording: Recording, band_hz: tuple[float, float], notch_hz: float = 0, rate_hz: float = 0
) -> tuple[Recording, list[str]]:
    """As `filtered`, with an impossible unit put right, and a warning if it was."""
    clean = filtered(recording, band_hz, notch_hz, rate_hz)
    data = clean.read()
    gain, warning = _unit_gain(data)
    scaled = Recording.of(gain * data, clean.rate_hz, clean.channels, clean.source, clean.events, clean.breaks)
    return replace(scaled, bad_spans=clean.bad_spans), [warning] if warning else []


def spread(data: Array) -> Array:
    """Each channel's standard deviation, from the median so that artefacts do not count.

    1.4826 median |x − median(x)|, where the factor makes it the SD of normal data.
    Takes (channels, samples), and gives (channels) in the same unit.
    """
    return 1.4826 * by_rows(lambda rows: np.median(abs(rows - np.median(rows, -1, keepdims=True)), -1), data)


def _unit_gain(data: Array) -> tuple[float, str | None]:
    """The power of 1,000 that makes filtered `data` plausible as EEG, and a warning unless it is 1."""
    spreads = spread(data)
    live = spreads[spreads > 1e-9 * spreads.max()]
    usual = float(np.median(live)) if live.size else 0.0
    if usual < 1e-9 or _PLAUSIBLE_UV[0] <= usual <= _PLAUSIBLE_UV[1]:
        return 1.0, None
    gain = 1000.0 ** round(np.log10(10 / usual) / 3)
    way = f"divided by {1 / gain:,.0f}" if gain < 1 else f"multiplied by {gain:,.0f}"
    return gain, (
        f"No EEG has amplitudes so {'large' if gain < 1 else 'small'}, so the unit is probably wrong. "
        f"The values were {way}; give the true unit with {option('unit')}."
    )
