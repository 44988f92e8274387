"""Reads the rows of a table of trials, from a file or a DataFrame."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from biometric.evaluation.metrics.trial_list import ENROLLED_IMPOSTOR, GENUINE, STRANGER, SessionName
from biometric.readers.files import read_sheets
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.support.errors import BiometricError

_REQUIRED = ("probe_subject", "enrolled_subject", "score")
_OPTIONAL = ("probe_session", "enrolled_session", "kind", "gallery", "matcher", "simulated", "decision")
_KNOWN = re.compile(r"(probe|enrolled)[ -]?subject")
_KINDS = {"genuine": GENUINE, "impostor": ENROLLED_IMPOSTOR, "enrolledimpostor": ENROLLED_IMPOSTOR}
_KINDS["stranger"] = STRANGER
_FORMULA_GUARD = re.compile(r"^'(?=\s*[-=+@])")
"""The apostrophe that keeps a spreadsheet from running a name as a formula."""
_GROUPED_INTEGER = re.compile(r"[-+−]?(0|[1-9]\d{0,2}([.,]\d{3})?)")
_COLUMNS_HINT = "a table of trials needs probe_subject, enrolled_subject and score; docs/benchmark.md lists the rest."


class Trial(NamedTuple):
    """`where` is its file and line. A session or gallery that the table does not name is an empty string."""

    where: str
    matcher: str
    kind: int
    probe: SessionName
    enrolled: SessionName
    score: float
    gallery: str
    simulated: bool


def file_trials(path: Path, matcher: str, notes: list[str]) -> Iterator[Trial]:
    """`matcher` names the trials of a table that has no such column."""
    sheets = read_sheets(Source.of(path))
    tables = [table for sheet in sheets if (table := _from_captions(sheet))]
    if not tables:
        raise BiometricError(f"{path} has no row of captions with probe_subject near its top.", _COLUMNS_HINT)
    for place, sheet in enumerate(tables, 1):
        if len(sheet.lines) == 1:
            raise BiometricError(f"{sheet.source} holds no trials.", "export it again.")
        name = f"{matcher} {place}" if len(tables) > 1 else matcher
        yield from _sheet_trials(sheet, name, notes)


def _sheet_trials(sheet: Sheet, matcher: str, notes: list[str]) -> Iterator[Trial]:
    captions = sheet.cells(0)
    if sheet.has_row_names(range(1, len(sheet.lines)), len(captions)):
        captions.insert(0, "")
    columns = _find_columns(sheet.source, captions, notes)
    marks, scores = set(), []
    for row in range(1, len(sheet.lines)):
        if len(cells := sheet.cells(row)) > len(captions):
            hint = "if the commas are decimal marks, separate the columns with semicolons or tabs."
            raise sheet.error(row, f"it has {len(cells)} values under {len(captions)} captions", hint)
        cells += [""] * (len(captions) - len(cells))
        named = {key: _text(_FORMULA_GUARD.sub("", cells[column])) for key, column in columns.items()}
        yield _trial(f"{sheet.source}, line {sheet.numbers[row]}", named, matcher)
        scores.append(named["score"])
        marks |= {".", ","} & set(named["score"])
        if len(marks) > 1:
            hint = "write every score with the same decimal mark, and no thousands separator."
            raise sheet.error(row, "some scores have a comma and some a point", hint)
    if marks and all(map(_GROUPED_INTEGER.fullmatch, scores)):
        example = next(score for score in scores if marks & set(score))
        notes.append(
            f"In {sheet.source}, {example} was read as a decimal fraction. "
            "If the mark separates thousands, the figures are wrong: save the scores without it."
        )


def frame_trials(frame: Any, matcher: str, notes: list[str]) -> Iterator[Trial]:
    labels = frame.index.tolist()
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)
    columns = _find_columns("The DataFrame", list(map(str, frame.columns)), notes)
    if frame.empty:
        raise BiometricError("The DataFrame holds no trials.", "give it a row for each trial.")
    used = frame.iloc[:, list(columns.values())].astype(object)
    for label, row in zip(labels, used.where(used.notna(), "").itertuples(index=False, name=None)):
        yield _trial(f"The DataFrame, row {label}", dict(zip(columns, map(_text, row))), matcher)


def _text(value: object) -> str:
    """Person 7 is the same in a column of integers and in one of floats, and so is é however it is encoded."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return unicodedata.normalize("NFC", str(value).strip())


def _from_captions(sheet: Sheet) -> Sheet | None:
    """The sheet from its captions on. They settle the separator, since names may hold any."""
    for separator in (sheet.separator, *",;\t"):
        split = replace(sheet, separator=separator)
        if (top := split.find(_KNOWN)) is not None:
            return split.only(range(top, len(split.lines)))
    return None


def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "", text.casefold())


def _find_columns(source: str, captions: Sequence[str], notes: list[str]) -> dict[str, int]:
    known, columns, unused = {_key(name): name for name in (*_REQUIRED, *_OPTIONAL)}, {}, []
    for column, caption in enumerate(captions):
        if (name := known.get(_key(caption))) in columns:
            raise BiometricError(f"{source} has two columns called {name}.", "remove or rename one.")
        if name:
            columns[name] = column
        elif caption:
            unused.append(caption)
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise BiometricError(f"{source} has no column called {' or '.join(missing)}.", _COLUMNS_HINT)
    if unused:
        notes.append(f"{source} has columns that were not used: {', '.join(unused):.200}.")
    return columns


def _trial(where: str, cells: dict[str, str], matcher: str) -> Trial:
    for name, cell in cells.items():
        if not cell and name in (*_REQUIRED, "kind", "matcher"):
            raise BiometricError(f"{where}: {name} is empty.", "fill it in, or remove the trial.")
    if not is_number(cells["score"]):
        raise BiometricError(f"{where}: the score is not a number.", "mend it, or remove the trial.")
    if not math.isfinite(score := number(cells["score"])):
        hint = "give a failed comparison a score worse than any other. Removing it would flatter the matcher."
        raise BiometricError(f"{where}: the score is NaN or infinite.", hint)
    probe = SessionName(cells["probe_subject"], cells.get("probe_session", ""))
    enrolled = SessionName(cells["enrolled_subject"], cells.get("enrolled_session", ""))
    if probe == enrolled and probe.name:
        hint = "remove such trials, which flatter. If they are two recordings, give them different session names."
        raise BiometricError(f"{where}: a session is scored against itself.", hint)
    kind = _kind(where, cells.get("kind"), probe.subject == enrolled.subject)
    simulated = _key(cells.get("simulated", "")) not in ("", "false", "no", "0")
    return Trial(
        where, cells.get("matcher", matcher), kind, probe, enrolled, score, cells.get("gallery", ""), simulated
    )


def _kind(where: str, stated: str | None, same_person: bool) -> int:
    if stated is None:
        return GENUINE if same_person else ENROLLED_IMPOSTOR
    if (kind := _KINDS.get(_key(stated))) is None:
        hint = "write genuine, enrolled_impostor or stranger, or remove the column."
        raise BiometricError(f"{where}: the kind of trial is unknown.", hint)
    if (kind == GENUINE) != same_person:
        raise BiometricError(
            f"{where}: the kind is {stated}, but the two subjects {'are the same' if same_person else 'differ'}.",
            "correct the kind or the names.",
        )
    return kind
