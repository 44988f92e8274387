"""Which files of a folder are recordings, and which stimulus each is for."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from biometric.readers.companions import companions
from biometric.support.errors import BiometricError

_STRAY = re.compile(
    r"[.~].*|__macosx|thumbs\.db|desktop\.ini|icon\r"
    r"|(.*read[ _-]?me.*|notes?|source|licen[cs]e|simulated|changes|changelog|citation)(\..*)?"
    r"|.*(~|\.(png|jpe?g|svg|pdf|docx?|rtf|md|html|json|ya?ml|toml|xml|wav|bak|te?mp|swp|lock|aria2|lnk|ipynb|py|m))"
    # These belong to a header or a manifest, which names them, or describe a recording.
    r"|.*(\.(vmrk|amrk|fdt)|[-_]eve\.fif(\.gz)?)"
    r"|(.*_)?(events|channels|electrodes|scans|sessions|participants|physio|stim)\.tsv(\.gz)?",
    re.IGNORECASE,
)
_UNFINISHED = re.compile(
    r".+\.(part|partial|filepart|crdownload|opdownload|download|incomplete|!ut|!qb|crswap)", re.IGNORECASE
)
_NIHON_KOHDEN = (b"EEG-1", b"QI-403")


class Part(NamedTuple):
    """One file of a session, and its BIDS sidecars or file of events."""

    path: Path
    stimulus: str
    events: Path | None = None
    channels: Path | None = None
    notes: tuple[str, ...] = ()


def find_parts(path: Path) -> list[Part]:
    if not path.is_dir():
        # A shell's `session/*/*.txt` hands us a/1.txt without its session folder.
        numbered = re.fullmatch(r"\d\d?", stem(path))
        return [Part(path, path.resolve().parent.name if numbered else stem(path))]
    parts = []
    for entry in listing(path):
        files = listing(entry) if entry.is_dir() else [entry]
        if any(file.is_dir() for file in files):
            raise BiometricError(
                f"{path} holds folders of folders, so it is not one session.", "give one visit's folder."
            )
        parts += [Part(file, entry.name if entry.is_dir() else stem(entry)) for file in files]
    unfinished = sorted(filter(is_unfinished, (*path.glob("*"), *path.glob("*/*"))))
    if not parts and not unfinished:
        raise BiometricError(f"{path} holds no recordings.", "a session has one file for each stimulus, such as a.csv.")
    if not parts:
        # Reading them says what is wrong.
        return [Part(file, stem(file)) for file in unfinished]
    notes = tuple(f"Left out {file}, which has the name of an unfinished copy." for file in unfinished)
    return [part._replace(notes=notes) for part in parts]


def is_unfinished(path: Path) -> bool:
    """By the ending that a browser or a copying program gives a file while it writes it."""
    return bool(_UNFINISHED.fullmatch(path.name))


def listing(folder: Path) -> list[Path]:
    """A folder's entries in natural order, without sidecars and what operating systems and people leave lying about."""

    def natural(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.casefold())

    try:
        entries = [entry for entry in folder.iterdir() if not _is_stray(entry)]
    except OSError as error:
        raise BiometricError(f"Cannot read {folder}: {error.strerror}.", "check the path.") from None
    return sorted(without_companions(entries), key=natural)


def without_companions(paths: Sequence[Path]) -> list[Path]:
    """Leaves out the data and marker files that a header among them names."""
    if len(paths) < 2:
        return list(paths)
    owned = {own.resolve() for path in paths if path.is_file() for own in companions(path) if own != path}
    return [path for path in paths if not owned or path.resolve() not in owned]


def stem(path: Path) -> str:
    return Path(re.sub(r"\.(gz|zip)$", "", path.name, flags=re.IGNORECASE)).stem


def _is_stray(path: Path) -> bool:
    if path.suffix.casefold() == ".eeg" and path.is_file() and not path.name.startswith("."):
        # BrainVision's data has this ending too.
        with path.open("rb") as file:
            return not file.read(8).startswith(_NIHON_KOHDEN)
    return bool(_STRAY.fullmatch(path.name)) or is_unfinished(path)
