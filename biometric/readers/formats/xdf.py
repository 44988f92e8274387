"""Lab Streaming Layer's XDF, through pyxdf. Each stream of regular samples is a record."""

import io
import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np

from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates, timing
from biometric.readers.parsing.source import Source, parsing
from biometric.readers.parsing.triggers import plain_code, trigger_events
from biometric.readers.parsing.units import known_scale, to_microvolts
from biometric.support.errors import BiometricError, require
from biometric.values.session import Array, Event, Recording

_TRIGGER = re.compile(r"(trig(ger)?s?|markers?|events?|stim|sti|status)[ _-]?\d*", re.IGNORECASE)
_NOT_EEG = re.compile(r"misc|aux|e[cmok]g|counter|battery|time(stamp)?|acc\w*|gyro\w*|quality", re.IGNORECASE)
# A resting run may be marked only just before its start and after its end.
_MOST_STRAY_MARKERS = 2

Marker = tuple[float, str]
"""Its time in s, and its code."""


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "pyxdf")
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    data = source.whole()
    notes = list[str]()
    with parsing(source, "XDF file"):
        if (whole := _whole_chunks(data)) < len(data):
            notes.append(f"{source} is cut short; its last {len(data) - whole} bytes were left out.")
        # pyxdf would smooth the markers' stamps too, and smooth over gaps of under a second.
        loaded, header = pyxdf.load_xdf(io.BytesIO(data[:whole]), dejitter_timestamps=False)
        streams = [stream for stream in loaded if len(stream["time_stamps"])]
        markers = sorted(marker for stream in streams if not _is_signal(stream) for marker in _markers(stream, options))
        signals = [stream for stream in streams if _is_signal(stream)]
        eeg = [stream for stream in signals if str(stream["info"]["type"][0]).casefold() in ("eeg", "exg")]
        found = [_record(stream, markers, str(source), options, notes) for stream in eeg or signals]
        date = dates.of_text(str(_child((header or {}).get("info"), "datetime")))
    records = [FileRecord.of(recording).dated(date) for recording in found]
    if found and len(markers) > _MOST_STRAY_MARKERS and not any(recording.events for recording in found):
        raise BiometricError(
            f"{source}: all {len(markers)} markers lie outside the recording, so they were stamped by another clock.",
            "stamp the markers with LSL's local_clock(), or export the file without their stream.",
        )
    if not records:
        raise BiometricError(f"{source} has no stream with samples.", "check that the amplifier's stream was recorded.")
    return Contents("XDF", records, tuple(notes))


def _whole_chunks(data: bytes) -> int:
    """Where the last chunk that the file really holds ends."""
    place = 4
    while place < len(data) and (width := data[place]) in (1, 4, 8):
        end = place + 1 + width + int.from_bytes(data[place + 1 : place + 1 + width], "little")
        if end > len(data):
            break
        place = end
    return place


def _is_signal(stream: Any) -> bool:
    return _is_regular(stream) and not _TRIGGER.fullmatch(str(stream["info"]["type"][0]))


def _is_regular(stream: Any) -> bool:
    return stream["info"]["channel_format"][0] != "string" and float(stream["info"]["nominal_srate"][0]) > 0


def _markers(stream: Any, options: ReadOptions) -> list[Marker]:
    """Each sample is a marker, unless the stream is a trigger line that is sampled all the time."""
    times_s = stream["time_stamps"]
    values = [value[0] for value in stream["time_series"]]
    if _is_regular(stream) and 0 in values:
        rate_hz = float(stream["info"]["nominal_srate"][0])
        if np.ptp(times_s) * rate_hz < 2 * len(values):
            edges = trigger_events(np.array(values, float), rate_hz, options.event_mask)
            return [(times_s[sample], code) for sample, code in edges]
    codes = [plain_code(value if isinstance(value, str) else f"{value:.12g}") for value in values]
    return list(zip(times_s, codes))


def _placed(markers: list[Marker], times_s: Array, rate_hz: float) -> list[Event]:
    """Those within a sample of the recording."""
    order = np.argsort(times_s, kind="stable")
    rising_s = times_s[order]
    events = []
    for time_s, code in markers:
        place = timing.nearest(rising_s, time_s)
        if abs(rising_s[place] - time_s) * rate_hz <= 1:
            events.append(Event(int(order[place]), code))
    return events


def _record(stream: Any, markers: list[Marker], source: str, options: ReadOptions, notes: list[str]) -> Recording:
    info = stream["info"]
    times_s = stream["time_stamps"]
    traces = np.asarray(stream["time_series"], float).T
    described = _child(_child(info, "desc"), "channels").get("channel") or []
    described = described if len(described) == len(traces) else [{}] * len(traces)
    names = [_child(channel, "label") or str(place + 1) for place, channel in enumerate(described)]
    units = [_child(channel, "unit") or "" for channel in described]
    kinds = [_child(channel, "type") or "" for channel in described]
    triggers = [
        place for place, name in enumerate(names) if _TRIGGER.fullmatch(name) or _TRIGGER.fullmatch(kinds[place])
    ]
    if len(triggers) == len(names):
        triggers = []
    others = [place for place in range(len(names)) if place not in triggers]
    kept = [place for place in others if options.unit or not units[place] or known_scale(units[place])] or others
    if len(kept) < len(others):
        notes.append(f"{source}: left out {len(others) - len(kept)} channel(s) whose unit is no known voltage.")
    nominal_hz = float(info["nominal_srate"][0])
    gaps = timing.find_gaps(times_s, 1 / nominal_hz)
    breaks = sorted(gaps)
    # The clock that stamped the markers also stamped the samples, so the nominal rate plays no part.
    even_s = timing.smoothed(times_s, breaks)
    steps_s = np.delete(np.diff(even_s), [row - 1 for row in breaks])
    effective_hz = float(len(steps_s) / steps_s.sum()) if steps_s.sum() > 0 else nominal_hz
    rate_hz = options.rate(round(effective_hz, 4), source)
    notes += timing.gap_notes(gaps, len(times_s), rate_hz, source)
    events = _placed(markers, even_s, rate_hz)
    if outside := len(markers) - len(events):
        notes.append(f"{source}: {outside} of {len(markers)} markers lie outside the recording or in its gaps.")
    # A trigger that was sent both ways is one event, and the channel has its exact sample.
    lines = sorted(
        {event for place in triggers for event in trigger_events(traces[place], rate_hz, options.event_mask)}
    )
    line_codes = {event.code for event in lines}
    events = lines + [event for event in events if event.code not in line_codes]
    traces = to_microvolts(traces[kept], [units[place] for place in kept], options.unit, source, notes)
    events.sort(key=lambda event: event.sample)
    recording = Recording.of(traces, rate_hz, [names[place] for place in kept], source, events, breaks)
    return replace(recording, auxiliary=tuple(names[place] for place in kept if _NOT_EEG.fullmatch(kinds[place])))


def _child(element: Any, name: str) -> Any:
    return ((element or {}).get(name) or [None])[0] or {}
