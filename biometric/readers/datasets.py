"""Data sets: `<subject>/<session>/…` folders, or a manifest."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from biometric.readers import bids
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_sheets
from biometric.readers.folders import Part, find_parts, listing, stem
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet, is_legacy
from biometric.readers.sessions import read_parts
from biometric.readers.spelling import may_be_one_day, plain_name
from biometric.support.errors import BiometricError, check_choice
from biometric.support.hints import option
from biometric.support.progress import track
from biometric.values.session import Session

SIMULATED_MARK = "SIMULATED.txt"
_REQUIRED = ("path", "subject", "session")
_OPTIONAL = ("events_path", "duplicate_of", "date")
_MISSING = ("NA", "NaN", "nan", "N/A", "n/a", "#N/A")
"""What R, MATLAB, BIDS and Excel write in an empty cell."""
_CLOCK_TIME = r"[T ]+\d\d?:\d\d.*"
"""The end of `2026-03-14T09:30:00Z`, or of `3/14/2026 9:30 AM`."""
_DAY_FRACTION = r"(?<=^\d{5})[.,]\d+$"
"""The end of a spreadsheet's serial number, such as `46095.4`."""


@dataclass(frozen=True)
class ListedSession:
    """One session of a data set, not yet read. `labels` has the manifest's row for each part."""

    subject: str
    name: str
    parts: list[Part] = field(default_factory=list)
    labels: list[Mapping[str, str]] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    written_date: str = ""
    """The manifest's own, if `labels` were given the spelling of another session that may be of the same day."""

    @property
    def date(self) -> str:
        """As it was written, without its time of day."""
        return _without_time(self.labels[0].get("date", ""))

    def columns(self) -> dict[str, list[str]]:
        """For each column, the distinct values of the session's files. Dates are as written, without their times."""
        found = {name: [row.get(name, "") for row in self.labels] for name in self.labels[0]}
        found["date"] = [self.written_date or _without_time(date) for date in found.get("date", ())]
        return {name: list(dict.fromkeys(values)) for name, values in found.items()}

    def without_marked_copies(self) -> "ListedSession":
        return self.where(lambda labels: not labels.get("duplicate_of"))

    def where(self, is_wanted: Callable[[Mapping[str, str]], bool]) -> "ListedSession":
        kept = [row for row, labels in enumerate(self.labels) if is_wanted(labels)]
        return replace(self, parts=[self.parts[row] for row in kept], labels=[self.labels[row] for row in kept])

    def read(self, options: ReadOptions, keep_repeated: bool = False) -> Session:
        session = read_parts(self.parts, options, f"{self.subject}/{self.name}", keep_repeated)
        return replace(session, notes=self.notes + session.notes)


def _without_time(date: str) -> str:
    return re.sub(f"{_CLOCK_TIME}|{_DAY_FRACTION}", "", date)


def is_simulated(path: Path) -> bool:
    return ((path if path.is_dir() else path.parent) / SIMULATED_MARK).exists()


def is_manifest(path: Path) -> bool:
    return path.name.casefold() in ("manifest.csv", "manifest.tsv", "manifest.xlsx")


def list_sessions(path: Path, task: str | None = None, every_task: bool = False) -> list[ListedSession]:
    """`path` is a manifest, a folder that has one, a BIDS root, or a folder of subjects.

    `task` picks from BIDS, or by a manifest's column of that name.
    """
    return _with_dates_alike(_with_notes_on_spelling(_list_sessions(path, task, every_task), path), path)


def _list_sessions(path: Path, task: str | None, every_task: bool) -> list[ListedSession]:
    if path.is_file():
        return _with_task(_from_manifest(path), task, path)
    entries = listing(path)
    if manifest := next(filter(is_manifest, entries), None):
        return _with_task(_from_manifest(manifest), task, path)
    if bids.is_bids(path):
        return _from_bids(path, task, every_task)
    sessions = []
    for person in filter(Path.is_dir, entries):
        for folder in filter(Path.is_dir, listing(person)):
            parts = find_parts(folder)
            sessions.append(ListedSession(person.name, folder.name, parts, [{}] * len(parts)))
    if not sessions:
        raise BiometricError(
            f"{path} is not a data set.",
            "lay it out as BIDS or as <subject>/<session>/…, or add a manifest.csv with path,subject,session.",
        )
    return _with_task(sessions, task, path)


def read_people(path: Path, options: ReadOptions) -> dict[str, list[Session]]:
    people: dict[str, list[Session]] = {}
    for listed in track([listed.without_marked_copies() for listed in list_sessions(path, options.task)], "Reading"):
        if listed.parts:
            people.setdefault(listed.subject, []).append(listed.read(options))
    return people


def _with_notes_on_spelling(sessions: list[ListedSession], path: Path) -> list[ListedSession]:
    """A slip such as `s01` for `S01` makes two people of one, who are then scored as each other's impostors."""
    subjects: dict[str, str] = {}
    names: dict[tuple[str, str], str] = {}
    noted = []
    for listed in sessions:
        subject = subjects.setdefault(plain_name(listed.subject), listed.subject)
        name = names.setdefault((listed.subject, plain_name(listed.name)), listed.name)
        alike = []
        if subject != listed.subject:
            alike.append(f"`{subject}` and `{listed.subject}` are taken as two people")
        if name != listed.name:
            alike.append(f"`{name}` and `{listed.name}` are taken as two sessions of {listed.subject}")
        notes = (f"In {path}, {pair}. If they are one, spell them alike." for pair in alike)
        noted.append(replace(listed, notes=(*listed.notes, *notes)))
    return noted


def _with_dates_alike(sessions: list[ListedSession], path: Path) -> list[ListedSession]:
    """One day in two formats would pass for two days, and same-day figures for cross-day ones."""
    dates: dict[str, list[str]] = {}
    alike = []
    for listed in sessions:
        earlier = dates.setdefault(listed.subject, [])
        first = next((date for date in earlier if may_be_one_day(date, listed.date)), listed.date)
        earlier.append(first)
        if first == listed.date:
            alike.append(listed)
            continue
        note = f"In {path}, `{first}` and `{listed.date}` are taken as one day. Write all dates as YYYY-MM-DD."
        labels: list[Mapping[str, str]] = [{**row, "date": first} for row in listed.labels]
        alike.append(replace(listed, labels=labels, notes=(*listed.notes, note), written_date=listed.date))
    return alike


def _with_task(sessions: list[ListedSession], task: str | None, path: Path) -> list[ListedSession]:
    if not task:
        return sessions
    tasks = sorted({labels["task"] for listed in sessions for labels in listed.labels if labels.get("task")})
    if not tasks:
        raise BiometricError(
            f"{path} has no tasks.", f"{option('task')} is for BIDS, or a manifest with a column `task`."
        )
    check_choice(f"task in {path}", task, tasks)
    return [own for listed in sessions if (own := listed.where(lambda labels: labels["task"] == task)).parts]


def _from_bids(root: Path, task: str | None, every_task: bool) -> list[ListedSession]:
    sessions: dict[tuple[str, str], ListedSession] = {}
    for file in bids.list_files(root, task, every_task):
        key = file.labels["subject"], file.labels["session"]
        listed = sessions.setdefault(key, ListedSession(*key))
        listed.parts.append(Part(file.path, file.labels["task"], file.events, file.channels))
        listed.labels.append(file.labels)
    return list(sessions.values())


def _from_manifest(path: Path) -> list[ListedSession]:
    sheet = read_sheets(source := Source.of(path))[0]
    guessed = not source.head.startswith(b"PK") and is_legacy(source.whole())
    notes: tuple[str, ...] = ()
    if guessed:
        notes = (f"{path} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.",)
    header, captions = _captions(sheet)
    sessions: dict[tuple[str, str], ListedSession] = {}
    seen: dict[Path, int] = {}
    rows = range(header + 1, len(sheet.lines))
    if sheet.has_row_names(rows, len(captions)):
        captions = ["", *captions]
    for row in rows:
        cells = [unicodedata.normalize("NFC", cell) for cell in sheet.cells(row)]
        if len(cells) > len(captions):
            raise sheet.error(
                row, f"it has {len(cells)} cells under {len(captions)} captions", "quote cells that hold a separator."
            )
        labels = dict(zip(captions, cells + [""] * len(captions)))
        labels |= {name: "" for name in _OPTIONAL if labels.get(name) in _MISSING}
        if empty := [name for name in _REQUIRED if not labels[name]]:
            raise sheet.error(row, f"the {empty[0]} is empty", "fill it in, or remove the line.")
        file = _locate(labels["path"], path.parent, sheet, row)
        if seen.setdefault(file, row) != row and not labels.get("duplicate_of"):
            raise sheet.error(
                row, f"{labels['path']} is already on line {sheet.numbers[seen[file]]}", "list each file once."
            )
        key = labels["subject"], labels["session"]
        listed = sessions.setdefault(key, ListedSession(*key, notes=notes))
        parts = find_parts(file) if file.is_dir() or stem(file).isdigit() else [Part(file, stem(file))]
        events = _locate(labels["events_path"], path.parent, sheet, row) if labels.get("events_path") else None
        listed.parts.extend(p._replace(stimulus=labels.get("stimulus") or p.stimulus, events=events) for p in parts)
        listed.labels.extend([labels] * len(parts))
    if not sessions:
        raise BiometricError(f"{path} lists no files.", "add a line for each file.")
    return list(sessions.values())


def _captions(sheet: Sheet) -> tuple[int, list[str]]:
    for row in range(min(len(sheet.lines), 50)):
        captions = [re.sub(r"[\s_-]+", "_", cell.casefold()) for cell in sheet.cells(row)]
        if set(_REQUIRED) <= set(captions):
            if twice := [caption for caption in captions if caption and captions.count(caption) > 1]:
                raise sheet.error(row, f"two columns are called {twice[0]}", "rename one of them.")
            return row, captions
    raise BiometricError(
        f"{sheet.source} has no row of captions with {', '.join(_REQUIRED)}.", "add one above the files."
    )


def _locate(written: str, folder: Path, sheet: Sheet, row: int) -> Path:
    for form in ("NFC", "NFD"):
        path = folder / unicodedata.normalize(form, written.replace("\\", "/"))
        if "\0" not in written and len(written) < 4000 and path.exists():
            return path
    hint = "paths start from the manifest's folder. If accents look wrong, save the manifest as UTF-8."
    raise sheet.error(row, f"{written} does not exist", hint)
