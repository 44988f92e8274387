"""EDF+ annotations, placed by each record's own time stamp. MNE takes the records to be contiguous."""

import re
from bisect import bisect_right
from collections.abc import Iterator

from biometric.readers.parsing.edf_header import Header
from biometric.readers.parsing.marks import Mark
from biometric.readers.parsing.source import Source
from biometric.support.errors import BiometricError

_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*)[\d.]*)?\x14([^\0]*)")
"""A time-stamped annotation list: an onset, perhaps a duration, and texts."""
_OUTSIDE = -1


def read_marks(source: Source, header: Header, record_samples: int, notes: list[str]) -> list[Mark]:
    """The annotations on their samples, and a `boundary` after each pause. One in a pause gets a negative sample."""
    stamps_s: list[float] = []
    texts: list[tuple[float, float, str]] = []
    for record in _annotation_bytes(source, header):
        lists = _TAL.findall(record)
        if lists:
            stamps_s.append(float(lists[0][0]))
        for onset, duration, body in lists:
            texts += [(float(onset), float(b"0" + duration), _text(text)) for text in body.split(b"\x14") if text]
    records = header.whole_records(source)
    if header.discontinuous and len(stamps_s) < records:
        raise BiometricError(f"{source} has pauses, but not every record has its time.", "export it as EDF+C.")
    rate_hz = record_samples / header.record_s
    firsts = _stretches(stamps_s, header.record_s, rate_hz, str(source)) if header.discontinuous else [0]
    starts_s = [stamps_s[first] for first in firsts] if stamps_s else [0.0]
    edges = [record * record_samples for record in (*firsts, records)]
    marks = [Mark(edge, "boundary") for edge in edges[1:-1]]
    if marks:
        lost_s = starts_s[-1] - starts_s[0] - firsts[-1] * header.record_s
        notes.append(
            f"{source} has {len(marks)} pause(s), in which {lost_s:.4g} s were lost. No sweep or window spans one."
            " Onsets in a separate file of events must not count the pauses."
        )
    for onset_s, duration_s, text in texts:
        stretch = max(bisect_right(starts_s, onset_s + 0.5 / rate_hz) - 1, 0)
        sample = edges[stretch] + round((onset_s - starts_s[stretch]) * rate_hz)
        length = round(min(duration_s * rate_hz, edges[-1]))
        marks.append(Mark(sample, text, length) if sample < edges[stretch + 1] else Mark(_OUTSIDE, text))
    return marks


def _stretches(stamps_s: list[float], record_s: float, rate_hz: float, source: str) -> list[int]:
    """The first record of each unbroken stretch."""
    firsts = [0]
    for record, stamp_s in enumerate(stamps_s):
        late_s = stamp_s - stamps_s[firsts[-1]] - (record - firsts[-1]) * record_s
        if late_s < -record_s / 2:
            raise BiometricError(f"{source} has records that go back in time.", "export it again as EDF+C.")
        if abs(late_s) * rate_hz > 0.75:
            firsts.append(record)
    return firsts


def _annotation_bytes(source: Source, header: Header) -> Iterator[bytes]:
    spans = []
    offset = header.size
    for signal in header.signals:
        size = signal.record_samples * header.sample_bytes
        if signal.is_annotations:
            spans.append((offset, size))
        offset += size
    if not spans:
        return
    record_bytes = header.record_bytes
    with source.open() as file:
        for record in range(header.whole_records(source)):
            parts = []
            for offset, size in spans:
                file.seek(offset + record * record_bytes)
                parts.append(file.read(size))
            yield b"\0".join(parts)


def _text(stored: bytes) -> str:
    """MNE writes the channel that an annotation is about after `.`."""
    stored = stored.partition(b".")[0]
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")
