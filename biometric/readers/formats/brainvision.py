"""BrainVision, through MNE. The data and marker files are taken only from the header's own folder."""

import re

from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates, mne_objects
from biometric.readers.parsing.marks import Mark
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.readers.parsing.text import decode
from biometric.readers.parsing.text_headers import setting, without_sections
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.values.session import Recording, Response

_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*),\s*(-?\d+)(?:,[ \t]*(\d+))?", re.MULTILINE | re.IGNORECASE)
_SEGMENT_START = re.compile(r"^Mk\d+=New Segment(?:,[^,\n]*){4},\s*(\d{4})(\d\d)(\d\d)", re.MULTILINE | re.IGNORECASE)
_UNREADABLE = {
    "DataType": ("FREQUENCY.*|TIMEFREQUENCY.*|.*COMPLEX", "spectra or complex values"),
    "UseBigEndianOrder": ("YES", "big-endian values"),
    "BinaryFormat": ("(?!(INT_16|INT_32|IEEE_FLOAT_32)$).+", "an unusual binary format"),
    "SkipColumns": ("[1-9].*", "text with columns to skip"),
}
_EXPORT = "export it in the time domain as binary, multiplexed, IEEE_FLOAT_32."


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    title = source.head.splitlines()[0]
    if b"Marker" in title:
        raise BiometricError(f"{source} holds only BrainVision's markers.", "give the .vhdr file.")
    header = decode(source.whole())
    _check_layout(header, str(source))
    v_amp = source.path.suffix.lower() == ".ahdr" or (b"V-Amp" in title and source.path.suffix.lower() != ".vhdr")
    stage = Stage()
    notes = list[str]()
    if not (data := source.beside(setting(header, "DataFile"), ".eeg", notes)):
        raise BiometricError(f"The data file of {source} is not beside it.", "copy the .eeg into the same folder.")
    markers = source.beside(setting(header, "MarkerFile"), ".amrk" if v_amp else ".vmrk", notes)
    if not markers:
        notes.append(f"The marker file of {source} is not beside it, so there are no events.")
    with parsing(source, "BrainVision file"):
        limits.check("channels", int(setting(header, "NumberOfChannels")), limits.CHANNELS, str(source))
        limits.check("bytes", data.size, limits.FILE_BYTES, str(data))
        marker_text = decode(markers.whole()) if markers else ""
        marks = _marks(marker_text)
        path = stage.put(Source(source.path, _plain(header).encode()), ".ahdr" if v_amp else ".vhdr")
        files = {"data_fname": stage.put(data, ".eeg"), "marker_fname": False}
        raw = mne.io.read_raw_brainvision(path, overrides=files, verbose="error")
        stored = {channel["ch_name"]: 1e6 * channel["range"] for channel in raw.info["chs"]}
        record = mne_objects.convert(raw, str(source), options, stored, keep=stage, notes=notes, marks=marks)
        if start := _SEGMENT_START.search(marker_text):
            record = record.dated(dates.of_numbers(*map(int, start.groups())))
        if setting(header, "Averaged").upper() == "YES":
            assert isinstance(record.signal, Recording)
            return Contents("BrainVision", _averages(record.signal, marks), tuple(notes))
    return Contents("BrainVision", [record], tuple(notes))


def _check_layout(header: str, source: str) -> None:
    for key, (values, layout) in _UNREADABLE.items():
        if re.fullmatch(values, setting(header, key), re.IGNORECASE):
            raise BiometricError(f"{source} holds {layout} ({key}), which cannot be read.", _EXPORT)
    if setting(header, "DataFormat") == "ASCII" and setting(header, "DataOrientation") == "VECTORIZED":
        raise BiometricError(f"{source} holds vectorized ASCII, a channel on each row, which cannot be read.", _EXPORT)


def _plain(header: str) -> str:
    """In UTF-8 with the micro sign that MNE knows, and without the sections that we do not need."""
    header = re.split(r"(?im)^\[Comment\]", header)[0]
    header = without_sections(header, "Coordinates", "User Infos", "Channel User Infos")
    header = re.sub(r"(?im)^Codepage=.*$", "Codepage=UTF-8", header)
    return re.sub(r",[ \t]*(μ|micro)V(olts?)?\b", ",µV", header, flags=re.IGNORECASE)


def _marks(markers: str) -> list[Mark]:
    """BrainVision counts samples from 1, and writes a comma as `\\1`."""
    return [
        Mark(int(position) - 1, f"{kind}/{text}".replace(r"\1", ","), int(size or 0))
        for kind, text, position, size in _MARKER.findall(markers)
    ]


def _averages(recording: Recording, marks: list[Mark]) -> list[FileRecord]:
    """A response for each segment, timed from its `Time 0` marker."""
    limits.check("records", len(recording.segments), limits.RECORDS, recording.source)
    zeros = [mark.sample for mark in marks if mark.code.startswith("Time 0/")]
    records = []
    for segment in recording.segments:
        zero = next((sample for sample in zeros if sample in segment), segment.start)
        start_ms = 1000 * (segment.start - zero) / recording.rate_hz
        data = recording.read(segment.start, segment.stop)[None]
        response = Response(
            data, recording.rate_hz, start_ms, recording.channels, recording.source, auxiliary=recording.auxiliary
        )
        records.append(FileRecord.of(response).dated(recording.date))
    return records
