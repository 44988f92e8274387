"""What the text files of EEG headsets share: a column for each channel, and perhaps one of markers."""

from collections.abc import Sequence

from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing.units import to_microvolts
from biometric.session import Array, Event, Recording


def contents(
    name: str,
    source: str,
    traces: Array,
    channels: Sequence[str],
    declared_hz: float | None,
    options: ReadOptions,
    events: Sequence[Event] = (),
    breaks: Sequence[int] = (),
) -> Contents:
    """`traces` is (channels, samples), in µV unless the user says otherwise."""
    traces = to_microvolts(traces, ["uV"] * len(traces), options.unit, source, [])
    recording = Recording.of(traces, options.rate(declared_hz, source), channels, source, events, breaks)
    return Contents(name, [FileRecord.of(recording)])


def marker_events(markers: Array) -> list[Event]:
    """From none or one row of markers: an event wherever it changes to anything but zero."""
    if not len(markers):
        return []
    row = markers[0]
    changed = row != 0
    changed[1:] &= row[1:] != row[:-1]
    return [Event(int(sample), f"{row[sample]:.12g}") for sample in changed.nonzero()[0]]
