"""Recognises a file by its content and hands it to its reader."""

import codecs
import re
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.folders import is_unfinished
from biometric.readers.formats import table
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet, decode
from biometric.readers.parsing.units import unit_doubt
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.values.session import Recording, Response

# The record's name and its number of signals, and then a signal's file and its storage format.
_WFDB_HEADER = re.compile(rb"(#.*\n)*[\w-]+ +\d+( .*)?\r?\n(#.*\n)*\S+\.(dat|mat|eeg) +\d+")


@dataclass(frozen=True)
class Format:
    """A module of `readers/formats`, which has `read`. Unless `starts` is given, it has `recognises` too."""

    name: str
    starts: tuple[bytes, ...] = ()
    """What such a file begins with. The module is then loaded only for such a file."""
    text: bool = False
    """The module takes a parsed `Sheet`, and not the file's `Source`."""

    @property
    def module(self) -> ModuleType:
        return import_module(f"biometric.readers.formats.{self.name}")

    def recognises(self, content: Source | Sheet) -> bool:
        if self.text != isinstance(content, Sheet):
            return False
        if self.starts and isinstance(content, Source):
            return content.head.removeprefix(codecs.BOM_UTF8).startswith(self.starts)
        return self.module.recognises(content)


FORMATS = (
    Format("brainvision", starts=(b"Brain Vision", b"BrainVision")),
    Format("fif", starts=(b"\x00\x00\x00\x64\x00\x00\x00\x1f",)),
    Format("xdf", starts=(b"XDF:",)),
    Format("matlab", starts=(b"MATLAB",)),
    Format("matrix", starts=(b"\x93NUMPY",)),
    Format("edf"),
    Format("npz"),
    Format("other_mne"),
    Format("neuroscan"),
    Format("openbci", text=True),
    Format("ihs", text=True),
    Format("biologic", text=True),
    Format("tdt", text=True),
    Format("eaton_peabody", text=True),
    Format("openvibe", text=True),
    Format("muse", text=True),
    Format("emotiv", text=True),
    Format("brainflow", text=True),
)
"""The first that recognises a file reads it. Text that none recognises is read as a plain table."""


def read_file(path: Path, options: ReadOptions) -> Contents:
    if is_unfinished(path):
        raise BiometricError(f"{path} has the name of an unfinished copy.", "wait for it to finish, or copy it again.")
    source = Source.of(path)
    reader = _reader(source)
    if not reader and _is_wfdb(source):
        raise BiometricError(
            f"{path} is part of a WFDB (PhysioNet) record, which is not read.",
            "convert the record to EDF with mit2edf, from the WFDB software.",
        )
    rate_notes: list[str] = []
    options = replace(options, rate_notes=rate_notes)
    contents = reader.read(source, options) if reader else _read_text(source, options)
    limits.check("records", len(contents.records), limits.RECORDS, str(path))
    responses = (record.signal for record in contents.records if isinstance(record.signal, Response))
    doubts = [f"{path} {doubt}" for response in responses if (doubt := unit_doubt(response.data))]
    return replace(contents, notes=(*contents.notes, *rate_notes[:1], *doubts[:1]))


def _is_wfdb(source: Source) -> bool:
    if source.path.suffix.lower() == ".dat" and source.path.with_suffix(".hea").is_file():
        return True
    return source.path.suffix.lower() == ".hea" or bool(_WFDB_HEADER.match(source.head))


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


def _reader(content: Source | Sheet) -> ModuleType | None:
    return next((kind.module for kind in FORMATS if kind.recognises(content)), None)


def _read_sheet(sheet: Sheet, options: ReadOptions) -> Contents:
    """A recording that stops in the middle of a line loses that line. A response that does so is refused."""
    reader = _reader(sheet) or table
    last = len(sheet.lines) - 1
    if sheet.ends_mid_line():
        hint = "copy or export it again. If it is whole, add a line end after its last line."
        error = sheet.error(last, "the file ends in the middle of this line, so it is truncated", hint)
    else:
        try:
            return reader.read(sheet, options)
        except BiometricError as raised:
            if sheet.is_terminated or f"line {sheet.numbers[last]}:" not in str(raised) or not last:
                raise
            error = raised
    contents = reader.read(sheet.only(range(last)), options)
    if not all(isinstance(record.signal, Recording) for record in contents.records):
        raise error
    note = f"{sheet.source} ends in the middle of line {sheet.numbers[last]}, which was left out."
    return replace(contents, notes=(*contents.notes, note))


def _read_text(source: Source, options: ReadOptions) -> Contents:
    sheets = read_sheets(source)
    # Beside its tables, a workbook may have sheets of notes.
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if table.has_samples(sheet)] or sheets[:1]
    found = [_read_sheet(sheet, options) for sheet in sheets]
    records = [record for part in found for record in part.records]
    notes = [note for part in found for note in part.notes]
    return Contents(found[0].format, records, tuple(notes))
