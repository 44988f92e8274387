"""The file in a session's folder that says how we averaged it, and on which day it was recorded."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from biometric.readers.folders import Part
from biometric.support.errors import BiometricError
from biometric.values.set_up import SetUp

NAME = "set-up.json"


def write_set_up(set_up: SetUp, recorded: str | None, folder: Path) -> None:
    stored = set_up.to_json() | ({"date": recorded} if recorded else {})
    (folder / NAME).write_text(json.dumps(stored, ensure_ascii=False) + "\n", encoding="utf-8")


def read_set_up(parts: Sequence[Part]) -> tuple[SetUp | None, str | None]:
    """The set-up and the recording's date.

    A stimulus's files lie in the session's folder, or in one inside it that has the stimulus's name.
    """
    folder = parts[0].path.absolute().parent
    places = [folder, folder.parent] if folder.name == parts[0].stimulus else [folder]
    if (path := next((place / NAME for place in places if (place / NAME).is_file()), None)) is None:
        return None, None
    try:
        stored = json.loads(path.read_bytes())
        recorded = date.fromisoformat(stored["date"]).isoformat() if stored.get("date") else None
        return SetUp.from_json(stored), recorded
    except (OSError, ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise BiometricError(
            f"{path} cannot be read as a set-up.", "average the recording again, or remove that file."
        ) from None
