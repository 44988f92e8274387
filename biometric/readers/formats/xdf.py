"""Lab Streaming Layer's XDF, through pyxdf. Each stream of regular samples is a record."""

import io
import logging
from typing import Any

import numpy as np

from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing.source import Source, parsing
from biometric.readers.parsing.timing import nearest
from biometric.readers.parsing.units import known_scale, to_microvolts
from biometric.session import Event, Recording


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "pyxdf")
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    data = source.whole()
    notes = list[str]()
    with parsing(source, "XDF file"):
        if (whole := _whole_chunks(data)) < len(data):
            notes.append(f"{source} is cut short; its last {len(data) - whole} bytes were left out.")
        streams = [stream for stream in pyxdf.load_xdf(io.BytesIO(data[:whole]))[0] if len(stream["time_stamps"])]
        markers = [
            (time_s, value[0] if isinstance(value[0], str) else f"{value[0]:.12g}")
            for stream in streams
            if not _is_regular(stream)
            for time_s, value in zip(stream["time_stamps"], stream["time_series"])
        ]
        signals = [stream for stream in streams if _is_regular(stream)]
        eeg = [stream for stream in signals if str(stream["info"]["type"][0]).casefold() in ("eeg", "exg")]
        records = [_record(stream, sorted(markers), str(source), options, notes) for stream in eeg or signals]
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


def _is_regular(stream: Any) -> bool:
    return stream["info"]["channel_format"][0] != "string" and float(stream["info"]["nominal_srate"][0]) > 0


def _record(
    stream: Any, markers: list[tuple[float, str]], source: str, options: ReadOptions, notes: list[str]
) -> FileRecord:
    info = stream["info"]
    times_s = stream["time_stamps"]
    traces = np.asarray(stream["time_series"], float).T
    described = _child(_child(info, "desc"), "channels").get("channel") or []
    described = described if len(described) == len(traces) else [{}] * len(traces)
    names = [_child(channel, "label") or str(place + 1) for place, channel in enumerate(described)]
    units = [_child(channel, "unit") or "" for channel in described]
    kept = [place for place, unit in enumerate(units) if options.unit or not unit or known_scale(unit)]
    if 0 < len(kept) < len(units):
        notes.append(f"{source}: left out {len(units) - len(kept)} channel(s) whose unit is no known voltage.")
        traces = traces[kept]
        names = [names[k] for k in kept]
        units = [units[k] for k in kept]
    # The clock that stamped the markers also stamped the samples, so the nominal rate plays no part.
    rate_hz = options.rate(round(info["effective_srate"], 4) or float(info["nominal_srate"][0]), source)
    placed = ((nearest(times_s, time_s), time_s, code) for time_s, code in markers)
    events = [Event(sample, code) for sample, time_s, code in placed if abs(times_s[sample] - time_s) * rate_hz <= 1]
    traces = to_microvolts(traces, units, options.unit, source, notes)
    breaks = [a for a, _ in info["segments"][1:]]
    return FileRecord.of(Recording.of(traces, rate_hz, names, source, events, breaks))


def _child(element: Any, name: str) -> Any:
    return ((element or {}).get(name) or [None])[0] or {}
