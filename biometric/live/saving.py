"""Saves what was recorded, in files that only their owner can read."""

import os
from pathlib import Path

from biometric.readers.writing import write_session
from biometric.values.session import Session


def save_privately(session: Session, folder: Path) -> None:
    before = os.umask(0o077)
    try:
        write_session(session, folder)
    finally:
        os.umask(before)
