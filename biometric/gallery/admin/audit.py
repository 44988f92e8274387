"""Reads the audit log, checks its chain, and moves its old part to a file."""

from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from biometric.gallery.results import Log
from biometric.gallery.storage import audit_log, log_archive, template_blocks
from biometric.gallery.storage.repository import Repository
from biometric.support.days import Period
from biometric.support.errors import BiometricError, DamagedError
from biometric.support.hints import run
from biometric.support.progress import track


def read(
    repository: Repository,
    last: int | None = None,
    before: int | None = None,
    archives: Sequence[Path] = (),
    period: Period | None = None,
) -> Log:
    """The `last` entries of `period` whose numbers are under `before`, checked from the newest backwards."""
    state, entries, problems = repository.state, list[dict[str, Any]](), []
    archived: log_archive.Entries = {}
    for path in archives:
        if (own := log_archive.read(repository, path)) is None:
            problems.append(f"{path} was changed, or is no archive of this gallery's log. Give an untouched copy.")
        archived |= own or {}
    numbers = [*sorted(archived), *range(state.log_start, state.log_length)]
    numbers = numbers if before is None else numbers[: bisect_left(numbers, before - 1)]
    name_of = template_blocks.namer(repository)
    # Each entry's digest, as the entry after it has it.
    expected = {state.log_length - 1: state.log_head}
    if numbers and (following := _entry(repository, archived, numbers[-1] + 1)):
        expected[numbers[-1]] = following["previous"]
    for number in track(numbers[::-1] if period else numbers[::-1][:last], "Reading the log"):
        if len(entries) == last:
            break
        if (entry := _entry(repository, archived, number)) is None:
            problems.append(f"Log entry {number + 1} is damaged or missing.")
            continue
        if expected.get(number) not in (None, audit_log.digest(entry)) and entry["action"] != audit_log.LOST:
            problems.append(f"Log entry {number + 1} is not the one that the next was chained to.")
        expected[number - 1], slot = entry.pop("previous"), entry.pop("slot")
        if period and entry["time"] not in period:
            continue
        name = None if slot is None else name_of(slot)
        entries.append({"number": number + 1, "subject": name, "erased": slot is not None and name is None} | entry)
    absent = (own for own in state.archives if own["first"] not in archived)
    unchecked = tuple((own["first"] + 1, own["first"] + own["count"]) for own in absent)
    return Log(tuple(entries[::-1]), tuple(problems[::-1]), state.log_start, unchecked)


def write_archive(repository: Repository, path: Path, keep: int) -> dict[str, Any]:
    """The first half of archiving, which needs no lock."""
    state, entries = repository.state, {}
    if keep < 0:
        raise BiometricError(f"Cannot keep {keep} entries.", "give 0 or more.")
    for number in track(range(state.log_start, state.log_length - keep), "Reading the log"):
        if (entry := audit_log.read_entry(repository, number)) is None:
            hint = f"{run('doctor')}. If another archiving was under way, just try again."
            raise DamagedError(f"{repository.path}: log entry {number + 1} is damaged or missing.", hint)
        entries[number] = entry
    if not entries:
        held = state.log_length - state.log_start
        raise BiometricError(f"The log has {held} entries, so keeping {keep} leaves none to archive.", "keep fewer.")
    return log_archive.write(path, entries)


def remove_archived(repository: Repository, archive: dict[str, Any]) -> None:
    if archive["first"] != repository.state.log_start:
        raise BiometricError("Another process has just archived the same entries.", "use its file.")
    log_archive.remove_entries(repository, archive)
    audit_log.append(repository, "archive log", first=archive["first"] + 1, last=repository.state.log_start)


def _entry(repository: Repository, archived: log_archive.Entries, number: int) -> dict[str, Any] | None:
    return dict(archived[number]) if number in archived else audit_log.read_entry(repository, number)
