"""Writes the chained log. It names people by their slot, so erasing a person leaves no name in it."""

import getpass
import hashlib
import os
from contextvars import ContextVar
from functools import cache
from typing import Any

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.support.days import timestamp

LOST = "lost"
"""The action of an entry that a repair put in place of a damaged one."""
actor: ContextVar[dict[str, Any] | None] = ContextVar("actor", default=None)
"""The token of the request that is being served."""


def append(records: RecordStore, action: str, slot: int | None = None, /, **details: Any) -> None:
    """`details` must hold no name and no signal."""

    def write() -> None:
        state = records.state
        state.log_head = _write(records, state.log_length, action, slot, state.log_head, details)
        state.log_length += 1

    records.when_writing(write)


def mark_lost(records: RecordStore, number: int) -> None:
    _write(records, number, LOST, slot=None, previous=None, details={})


def read_entry(records: RecordStore, number: int) -> dict[str, Any] | None:
    """None if it is damaged or missing."""
    data = records.intact(GALLERY, "log", number)
    return None if data is None else codec.unpack(data)[0]


def digest(entry: dict[str, Any]) -> str:
    """Of its body as it is stored."""
    return hashlib.sha256(codec.pack(entry)).hexdigest()


def _write(
    records: RecordStore, number: int, action: str, slot: int | None, previous: str | None, details: dict[str, Any]
) -> str:
    entry = {"time": timestamp(), "action": action, "slot": slot, **_who(), "previous": previous, "details": details}
    records.store.put(GALLERY, "log", number, codec.pack(entry))
    return digest(entry)


def _who() -> dict[str, str | None]:
    if token := actor.get():
        return {"by": f"{token['role']} {token['id']}", "token_name": token["name"], "account": None}
    return {"by": None, "token_name": None, "account": _account()}


@cache
def _account() -> str | None:
    """The operating system's name for this process's user, and for whoever ran `sudo`."""
    try:
        if os.name == "posix":
            import pwd

            name = pwd.getpwuid(os.geteuid()).pw_name
        else:
            name = getpass.getuser()
    except (KeyError, OSError, ImportError):
        return None
    caller = os.environ.get("SUDO_USER", name)
    return name if caller == name else f"{name} (sudo by {caller})"
