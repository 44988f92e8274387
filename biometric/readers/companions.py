"""The files that belong to a header or to the first part of a split file, and are no recordings of their own."""

import re
from pathlib import Path

from biometric.readers.parsing.source import base_name
from biometric.readers.parsing.text import decode
from biometric.readers.parsing.text_headers import setting
from biometric.support import limits

_SAME_STEM = {
    ".vhdr": (".eeg", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".hea": (".dat",),
    ".eeg": (".pnt", ".log", ".21e", ".evt", ".cmt", ".cn2", ".cn3", ".bft", ".reg", ".11d"),
    ".cnt": (".evt", ".trg", ".seg"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dap": (".dat", ".rs3", ".cef", ".ceo"),
}
_KEYS = {".vhdr": ("DataFile", "MarkerFile"), ".ahdr": ("DataFile", "MarkerFile"), ".lay": ("File",)}
_FIF_TAIL_BYTES = 4096
_FIF_NAME_TAG = re.compile(rb"\0\0\0\x76\0\0\0\x0a\0\0\0(.)\0\0\0\0", re.DOTALL)


def companions(path: Path) -> list[Path]:
    """Those beside `path`. It never raises: what is wrong with a file is for its reader to say."""
    try:
        found = _later_parts(path) if path.suffix.lower() == ".fif" else _owned(path)
        return [other for other in dict.fromkeys(found) if other != path and other.is_file()]
    except Exception:
        return []


def next_part_name(name: str, number: int) -> str:
    """What MNE calls the part `number` places after the first one, in BIDS's naming or in Neuromag's."""
    if found := re.search(r"(?<=_split-)\d+", name):
        return f"{name[: found.start()]}{int(found[0]) + number:02d}{name[found.end() :]}"
    return f"{Path(name).stem}-{number}{Path(name).suffix}"


def _owned(path: Path) -> list[Path]:
    kind = path.suffix.lower()
    names = [path.stem + spelling for suffix in _SAME_STEM.get(kind, ()) for spelling in (suffix, suffix.upper())]
    if kind in _KEYS and path.is_file():
        with path.open("rb") as file:
            header = decode(file.read(limits.MIB))
        names += [base_name(setting(header, key)) for key in _KEYS[kind]]
    return [path.parent / name for name in names if name]


def _later_parts(first: Path) -> list[Path]:
    parts = [first]
    while named := _continuation(parts[-1]):
        choices = (first.parent / named, first.parent / next_part_name(first.name, len(parts)))
        part = next((choice for choice in choices if choice.is_file()), None)
        if part is None or part in parts:
            break
        parts.append(part)
    return parts[1:]


def _continuation(path: Path) -> str:
    """A part names the next one in its last few tags."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _FIF_TAIL_BYTES, 0))
        tail = file.read()
    names = [tail[found.end() :][: ord(found[1])] for found in _FIF_NAME_TAG.finditer(tail)]
    return base_name(decode(names[-1])) if names else ""
