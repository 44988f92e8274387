"""Keeps what was recorded, for its owner's eyes only."""

import os
from pathlib import Path

from biometric.readers.writing import new_folder, write_session
from biometric.session import Session


def make_private_folder(folder: Path) -> None:
    """Made before the recording starts, so that a bad path costs nobody's time."""
    new_folder(folder)
    folder.chmod(0o700)


def save_privately(session: Session, folder: Path) -> None:
    before = os.umask(0o077)
    try:
        write_session(session, folder)
    finally:
        os.umask(before)
