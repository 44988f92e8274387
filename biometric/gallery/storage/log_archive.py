"""Files of old log entries: one JSON object a line. The gallery keeps a digest of each, so an edit shows."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from biometric.gallery.storage import audit_log
from biometric.gallery.storage.errors import translated
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.support.errors import BiometricError
from biometric.support.hints import command
from templates_db.files import create_private

Entries = dict[int, dict[str, Any]]
"""By their number, from 0. The file counts from 1, as users see them."""


def write(path: Path, entries: Entries) -> dict[str, Any]:
    """Gives what the gallery must keep about the file."""
    lines = (json.dumps({"number": number + 1} | entry) + "\n" for number, entry in entries.items())
    with translated():
        create_private(path, "".join(lines).encode())
    return _about(entries)


def remove_entries(records: RecordStore, archive: dict[str, Any]) -> None:
    """Call it once the file is safely written."""
    records.state.archives.append(archive)
    records.store.remove_below(GALLERY, "log", records.state.log_start)


def read(records: RecordStore, path: Path) -> Entries | None:
    """None if it is not, entry for entry, an archive that this gallery wrote."""
    try:
        # Decoding is left to `json`, which allows for an editor's byte order mark or UTF-16.
        content = path.read_bytes()
        lines = content.decode(json.detect_encoding(content)).splitlines()
        entries = _numbered(json.loads(line) for line in lines if line.strip())
    except OSError as error:
        raise BiometricError(
            f"Cannot read {path}: {error.strerror}.", f"give a file from {command('log', archive=None)}."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return entries if entries and _about(entries) in records.state.archives else None


def _numbered(lines: Iterable[dict[str, Any]]) -> Entries:
    entries: Entries = {}
    for line in lines:
        number = line.pop("number") - 1
        if not isinstance(number, int) or (entries and number != next(reversed(entries)) + 1):
            raise ValueError("The entries are not numbered in turn.")
        entries[number] = line
    return entries


def _about(entries: Entries) -> dict[str, Any]:
    digests = "".join(audit_log.digest(entry) for entry in entries.values())
    return {"first": min(entries), "count": len(entries), "digest": hashlib.sha256(digests.encode()).hexdigest()}
