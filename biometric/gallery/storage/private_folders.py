"""Folders for biometric data that is not encrypted: exports, saved recordings and cached features."""

from pathlib import Path

from biometric.readers.writing import new_folder
from templates_db.permissions import restrict_to_owner

__all__ = ["new_private_folder", "restrict_to_owner"]


def new_private_folder(folder: Path) -> None:
    new_folder(folder)
    restrict_to_owner(folder)
