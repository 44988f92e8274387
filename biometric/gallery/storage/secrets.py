"""Passphrases and key files, as the store takes them."""

import os
from pathlib import Path

from biometric.gallery.storage.errors import translated
from biometric.support.errors import BiometricError
from templates_db import Secret, write_key_file

__all__ = ["PathLike", "Secret", "keygen", "secret"]
PathLike = str | os.PathLike[str]


def keygen(path: Path) -> None:
    with translated():
        write_key_file(path)


def secret(passphrase: str | None, key_file: PathLike | None) -> Secret:
    with translated():
        if key_file is not None and passphrase is None:
            return Secret.from_key_file(Path(key_file))
        if passphrase is not None and key_file is None:
            return Secret.from_passphrase(passphrase)
    raise BiometricError("Exactly one secret is needed.", "give either passphrase= or key_file=.")
