"""The chained log. It names people by their slot, so erasing a person leaves no name in it."""

import hashlib
from contextvars import ContextVar
from typing import Any

from biometric.gallery import codec
from biometric.gallery.results import Log
from biometric.gallery.vault import GALLERY, Vault, timestamp
from biometric.progress import track

LOST = "lost"
"""The action of an entry that a repair put in place of a damaged one."""
actor: ContextVar[str | None] = ContextVar("actor", default=None)


def record(vault: Vault, action: str, slot: int | None = None, **details: Any) -> None:
    """`details` must hold no name and no signal."""
    state = vault.state
    entry = {"time": timestamp(), "action": action, "slot": slot, "by": actor.get(), "previous": state.log_head}
    data = codec.pack(entry | {"details": details})
    vault.store.put(GALLERY, "log", state.log_length, data)
    state.log_length, state.log_head = state.log_length + 1, _digest(data)


def read(vault: Vault, last: int | None = None) -> Log:
    """The whole log or its `last` entries, checked from the newest backwards."""
    state, entries, problems = vault.state, [], []
    names = {person.slot: person.subject for person in vault.people()}
    expected: str | None = state.log_head
    for number in track(range(state.log_length)[::-1][:last], "Reading the log"):
        if (data := vault.intact(GALLERY, "log", number)) is None:
            problems.append(f"Log entry {number + 1} is damaged or missing.")
            expected = None
            continue
        entry = codec.unpack(data)[0]
        if expected not in (None, _digest(data)) and entry["action"] != LOST:
            problems.append(f"Log entry {number + 1} is not the one that the next was chained to.")
        expected, slot = entry.pop("previous"), entry.pop("slot")
        erased = slot is not None and slot not in names
        entries.append({"number": number + 1, "subject": names.get(slot), "erased": erased} | entry)
    return Log(tuple(entries[::-1]), tuple(problems[::-1]))


def mark_lost(vault: Vault, number: int) -> None:
    entry: dict[str, Any] = {
        "time": timestamp(),
        "action": LOST,
        "slot": None,
        "by": actor.get(),
        "previous": None,
        "details": {},
    }
    vault.store.put(GALLERY, "log", number, codec.pack(entry))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
