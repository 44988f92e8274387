"""Reads the audit log, and checks its chain."""

from biometric.gallery.results import Log
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.progress import track


def read(repository: Repository, last: int | None = None) -> Log:
    """The whole log or its `last` entries, checked from the newest backwards."""
    state, entries, problems = repository.state, [], []
    names = {person.slot: person.subject for person in repository.people()}
    expected: str | None = state.log_head
    for number in track(range(state.log_length)[::-1][:last], "Reading the log"):
        if (found := audit_log.read_entry(repository, number)) is None:
            problems.append(f"Log entry {number + 1} is damaged or missing.")
            expected = None
            continue
        entry, digest = found
        if expected not in (None, digest) and entry["action"] != audit_log.LOST:
            problems.append(f"Log entry {number + 1} is not the one that the next was chained to.")
        expected, slot = entry.pop("previous"), entry.pop("slot")
        erased = slot is not None and slot not in names
        entries.append({"number": number + 1, "subject": names.get(slot), "erased": erased} | entry)
    return Log(tuple(entries[::-1]), tuple(problems[::-1]))
