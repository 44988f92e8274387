"""BIDS: the sessions of a data set, through mne-bids, and what a recording's sidecars say."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from biometric.readers.files import read_sheets
from biometric.readers.parsing.source import Source
from biometric.support.errors import BiometricError, check_choice, require
from biometric.support.hints import option

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_EEG_TYPES = {"eeg", "seeg", "ecog", "n/a", ""}


class BidsFile(NamedTuple):
    path: Path
    labels: dict[str, str]
    """`subject` and `session` as their folders are named, `task`, `run` and `date`, and the participant's row."""
    events: Path | None
    channels: Path | None


def is_bids(root: Path) -> bool:
    return (root / "dataset_description.json").is_file() and any(root.glob("sub-*"))


def list_files(root: Path, task: str | None, every_task: bool = False) -> Iterator[BidsFile]:
    """Different tasks give different EEG, so they are not mixed unless the caller can tell them apart."""
    require("eeg", "mne_bids")
    import mne_bids

    found = mne_bids.find_matching_paths(root, suffixes="eeg", extensions=_EXTENSIONS, datatypes="eeg")
    found = sorted((p for p in found if p.fpath.relative_to(root).parts[0].startswith("sub-")), key=lambda p: p.fpath)
    if not found:
        raise BiometricError(f"{root} is a BIDS data set with no EEG.", "it needs files such as sub-01/eeg/…_eeg.edf.")
    tasks = sorted({path.task or "" for path in found})
    if task:
        check_choice(f"task in {root}", task := task.removeprefix("task-"), tasks)
    elif len(tasks) > 1 and not every_task:
        raise BiometricError(f"{root} has the tasks {', '.join(tasks)}.", f"choose one with {option('task')}.")
    participants = {row.get("participant_id"): row for row in _table(root / "participants.tsv")}
    for path in found:
        if not task or path.task == task:
            subject = f"sub-{path.subject}"
            labels = {"subject": subject, "session": f"ses-{path.session or 1}", "date": _date(path.fpath)}
            labels |= {"task": path.task or "", "run": path.run or ""}
            yield BidsFile(
                path.fpath, participants.get(subject, {}) | labels, _sidecar(path, "events"), _sidecar(path, "channels")
            )


def beside(recording: Path, suffix: str) -> Path | None:
    """The sidecar in a recording's own folder, as `x_channels.tsv` is for `x_eeg.edf`."""
    if not (named := re.fullmatch(r"(.+)_eeg\.\w+", recording.name)):
        return None
    path = recording.with_name(f"{named[1]}_{suffix}.tsv")
    return path if path.is_file() else None


def unusable_channels(path: Path) -> tuple[str, ...]:
    """Those that a `channels.tsv` gives another type than EEG, or marks as bad."""
    return tuple(
        row.get("name", "")
        for row in _table(path)
        if row.get("type", "").casefold() not in _EEG_TYPES or row.get("status", "").casefold() == "bad"
    )


def _sidecar(path: Any, suffix: str) -> Path | None:
    """By BIDS's rules of inheritance."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = path.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
    return Path(found) if found else beside(path.fpath, suffix)


def _date(recording: Path) -> str:
    """From the session's `scans.tsv`, or else the subject's `sessions.tsv`."""
    folder = recording.parent.parent
    scans = [row for path in folder.glob("*_scans.tsv") for row in _table(path)]
    sessions = [row for path in folder.parent.glob("*_sessions.tsv") for row in _table(path)]
    rows = [row for row in scans if Path(row.get("filename", "")).name == recording.name]
    rows += [row for row in sessions if row.get("session_id") == folder.name]
    return next((date[0] for row in rows if (date := re.match(r"\d{4}-\d\d-\d\d", row.get("acq_time", "")))), "")


def _table(path: Path) -> list[dict[str, str]]:
    if not path.is_file() or not path.stat().st_size:
        return []
    sheet = read_sheets(Source.of(path))[0]
    captions = [cell.casefold() for cell in sheet.cells(0)]
    return [dict(zip(captions, sheet.cells(row))) for row in range(1, len(sheet.lines))]
