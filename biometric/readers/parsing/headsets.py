"""What the text files of EEG headsets share: a column for each channel, and perhaps one of markers."""

from collections.abc import Sequence

import numpy as np

from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing import timing
from biometric.readers.parsing.triggers import trigger_events
from biometric.readers.parsing.units import to_microvolts
from biometric.values.session import Array, Event, Recording

# Stamps of arrival are too rough to overrule a counter, unless it could have gone right round.
_SHORTEST_PAUSE_SAMPLES = 100
_EVERY_BIT = 2**53 - 1


def contents(
    name: str,
    source: str,
    traces: Array,
    channels: Sequence[str],
    declared_hz: float | None,
    options: ReadOptions,
    events: Sequence[Event],
    gaps: timing.Gaps,
    date: str | None = None,
) -> Contents:
    """`traces` is (channels, samples), in µV unless the user says otherwise."""
    traces = to_microvolts(traces, ["uV"] * len(traces), options.unit, source, [])
    rate_hz = options.rate(declared_hz, source)
    recording = Recording.of(traces, rate_hz, channels, source, events, sorted(gaps))
    notes = timing.gap_notes(gaps, recording.samples, rate_hz, source)
    return Contents(name, [FileRecord.of(recording).dated(date)], tuple(notes))


def lost_packets(counter: Array, stamps: Array) -> timing.Gaps:
    """Those that a counter shows, and the longer pauses that none or one row of stamps shows."""
    gaps = timing.counter_gaps(counter)
    for times in stamps:
        gaps |= {row: lost for row, lost in timing.find_gaps(times).items() if lost > _SHORTEST_PAUSE_SAMPLES}
    return gaps


def marker_events(markers: Array, rate_hz: float, options: ReadOptions) -> list[Event]:
    """From none or one row of markers: the pulses of a trigger line, or else each change to anything but zero."""
    if not len(markers):
        return []
    row = markers[0]
    changed = row != 0
    changed[1:] &= row[1:] != row[:-1]
    are_bits = bool(((row == np.rint(row)) & (row >= 0) & (row <= _EVERY_BIT)).all())
    # A marker column has no bits for a recorder's state, so the default mask would only cut long codes short.
    mask = _EVERY_BIT if options.event_mask == ReadOptions.event_mask else options.event_mask
    if are_bits and _is_pulsed(row, changed):
        from_rest = trigger_events(np.concatenate([[0], row]), rate_hz, mask)
        return [Event(sample - 1, code) for sample, code in from_rest]
    if are_bits:
        row = row.astype(np.int64) & mask
    return [Event(int(sample), f"{row[sample]:.12g}") for sample in np.flatnonzero(changed & (row != 0))]


def _is_pulsed(row: Array, changed: Array) -> bool:
    """Pulses last several samples and return to zero. Single codes do not last, and labels do not return."""
    rises = np.count_nonzero((row[1:] != 0) & (row[:-1] == 0))
    changes = np.count_nonzero(changed)
    return bool(np.count_nonzero(row) > 1.5 * changes and changes <= 4 * rises)
