"""Events that are kept in a file of their own."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from biometric.readers.files import read_sheets
from biometric.readers.formats import fif
from biometric.readers.parsing.marks import Mark, bad_spans
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.triggers import plain_code
from biometric.support.errors import BiometricError
from biometric.values.session import Event, Recording

_CODES = ("code", "trial_type", "value", "label", "event")
_MISSING = ("", "n/a", "na", "nan")
_ONSET_ROUNDING_S = 0.011
_LATEST_TIME = 1e15


Labelled = tuple[Event, dict[str, str]]


def with_events(recording: Recording, path: Path, wanted: Sequence[str] = ()) -> Recording:
    found = read_events(path, recording, wanted)
    events = [event for event, _ in found]
    marks = [
        Mark(event.sample, row.get(key, ""), round(number(row["duration"]) * recording.rate_hz))
        for event, row in found
        if is_number(row.get("duration", "")) and abs(number(row["duration"])) < _LATEST_TIME
        for key in _CODES
    ]
    bad = (*recording.bad_spans, *bad_spans(marks, recording.samples))
    return replace(recording, find_events=lambda: events, bad_spans=bad)


def read_events(path: Path, recording: Recording, wanted: Sequence[str] = ()) -> list[Labelled]:
    """From MNE's `-eve.fif`, or a table with `sample` or `onset` (in seconds) and a code, as BIDS has.

    Each comes with its row of the table, in the order of time. A `wanted` code may be in any column of codes.
    """
    source = Source.of(path)
    if source.head.startswith(b"\x00\x00\x00\x64"):
        found: list[Labelled] = [(event, {}) for event in sorted(fif.read_events(source, recording.first_sample))]
    else:
        found = sorted(_from_table(read_sheets(source)[0], recording, wanted), key=lambda labelled: labelled[0])
    if found and not any(0 <= event.sample < recording.samples for event, _ in found):
        raise BiometricError(
            f"{path}: all {len(found)} events lie outside the {recording.samples / recording.rate_hz:.4g} s"
            f" of {recording.source}.",
            "check that the two files belong together, and that onsets are seconds from the first sample.",
        )
    return found


def _from_table(sheet: Sheet, recording: Recording, wanted: Sequence[str]) -> list[Labelled]:
    top, keys = _captions(sheet)
    rows = range(top + 1, len(sheet.lines))
    if not rows:
        raise sheet.error(top, "no events follow the captions", "export the file again.")
    width = sheet.width(top, rows, len(keys))
    labels = {}
    for row in rows:
        cells = sheet.cells(row)
        if len(cells) > width:
            hint = "if the commas are decimal marks, separate the columns with semicolons or tabs."
            raise sheet.error(row, f"it has {len(cells)} values where {width} are expected", hint)
        labels[row] = dict(zip(keys, cells + [""] * len(keys)))
    columns = [key for key in _CODES if any(own.get(key, "").casefold() not in _MISSING for own in labels.values())]
    # A code belongs to the first column that has it, so that a chance match in a later one adds no event.
    homes: dict[str, str] = {}
    for key in columns:
        for code in {plain_code(own[key]) for own in labels.values()} & set(map(plain_code, wanted)):
            homes.setdefault(code, key)
    found = []
    for row, own in labels.items():
        codes = {key: plain_code(own[key]) for key in columns if own[key].casefold() not in _MISSING}
        asked = [code for key, code in codes.items() if homes.get(code) == key]
        others = [code for code in codes.values() if code not in homes]
        sample = _sample(sheet, row, own, recording)
        if sample is not None:
            found.append((Event(sample, next(iter(asked + others), "n/a")), own))
    return found


def _captions(sheet: Sheet) -> tuple[int, list[str]]:
    for top in range(min(len(sheet.lines), 20)):
        keys = [key.replace(" ", "_") for key in sheet.keys(top)]
        if {"sample", "onset"} & set(keys) and set(_CODES) & set(keys):
            return top, keys
    raise sheet.error(0, f"there are no captions for sample or onset, and for {' or '.join(_CODES)}", "add them.")


def _sample(sheet: Sheet, row: int, labels: dict[str, str], recording: Recording) -> int | None:
    """None if the event has no time."""
    times = {}
    for key in ("sample", "onset"):
        cell = labels.get(key, "")
        if is_number(cell) and abs(number(cell)) < _LATEST_TIME:
            times[key] = number(cell)
        elif cell.casefold() not in _MISSING and not times:
            raise sheet.error(row, f"its {key} is not a number")
    if "onset" not in times:
        return round(times["sample"]) if times else None
    by_onset = times["onset"] * recording.rate_hz
    sample = times.get("sample", by_onset)
    # In BIDS the onset rules: the sample may be that of the recording before it was cropped or resampled.
    is_stale = abs(sample - by_onset) > 1 + _ONSET_ROUNDING_S * recording.rate_hz
    if is_stale and "duration" in labels and not recording.breaks:
        return round(by_onset)
    return round(sample)
