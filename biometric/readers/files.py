"""Recognises a file by its content and hands it to its reader."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.formats import (
    biologic,
    brainflow,
    eaton_peabody,
    emotiv,
    ihs,
    muse,
    neuroscan,
    npz,
    openbci,
    openvibe,
    other_mne,
    table,
    tdt,
)
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet, decode
from biometric.support import limits
from biometric.support.errors import BiometricError

# The module of each is loaded only when its mark is found.
_BINARY = {
    b"\xffBIOSEMI": "edf",
    b"Brain Vision": "brainvision",
    b"BrainVision": "brainvision",
    b"\x00\x00\x00\x64\x00\x00\x00\x1f": "fif",
    b"XDF:": "xdf",
    b"MATLAB": "matlab",
    b"\x93NUMPY": "matrix",
}
_TEXT = (openbci, ihs, biologic, tdt, eaton_peabody, openvibe, muse, emotiv, brainflow)
_BY_CONTENT = (npz, other_mne, neuroscan)
"""Binary formats with no simple mark. Each module loads its library only in `read`."""


def read_file(path: Path, options: ReadOptions) -> Contents:
    source = Source.of(path)
    contents = _reader(source)(source, options)
    limits.check("records", len(contents.records), limits.RECORDS, str(path))
    return contents


def read_sheets(source: Source) -> list[Sheet]:
    """A text file, or each sheet of a workbook that holds anything."""
    if source.head.startswith(b"PK\x03\x04"):
        from biometric.readers.formats.workbook import read_workbook

        return read_workbook(source)
    if "\0" in decode(source.head[:400]).rstrip("\0") or (source.head and not source.head.strip(b"\0")):
        raise BiometricError(
            f"{source} is in no format that can be read.",
            "for BrainVision give the .vhdr, and for EEGLAB the .set; docs/files.md lists the formats.",
        )
    return [Sheet.parse(decode(source.whole()), str(source))]


def _reader(source: Source) -> Callable[[Source, ReadOptions], Contents]:
    head = source.head.removeprefix(b"\xef\xbb\xbf")
    name = next((name for mark, name in _BINARY.items() if head.startswith(mark)), None)
    if head.startswith(b"0       ") and not {10, 13} & set(head[:256]):
        name = "edf"
    if name:
        return import_module(f"biometric.readers.formats.{name}").read
    return next((module.read for module in _BY_CONTENT if module.recognises(source)), _read_text)


def _read_text(source: Source, options: ReadOptions) -> Contents:
    sheets = read_sheets(source)
    # Beside its tables, a workbook may have sheets of notes.
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if table.has_samples(sheet)] or sheets[:1]
    found = []
    for sheet in sheets:
        reader = next((reader for reader in _TEXT if reader.recognises(sheet)), table)
        found.append(reader.read(sheet, options))
    records = [record for part in found for record in part.records]
    notes = [note for part in found for note in part.notes]
    return Contents(found[0].format, records, tuple(notes))
