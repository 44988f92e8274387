"""New files that only their owner can read, and that never replace another."""

import os
import secrets
from pathlib import Path

from templates_db.errors import StoreError
from templates_db.keys import KEY_BYTES
from templates_db.permissions import restrict_to_owner


def create_private(path: Path, content: bytes = b"") -> None:
    try:
        with open(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600), "wb") as file:
            restrict_to_owner(path)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except FileExistsError:
        raise StoreError(f"{path} already exists.", "choose another name; nothing is overwritten.") from None
    except OSError as error:
        raise StoreError(f"Cannot create {path}: {error.strerror}.", "choose a folder that you can write to.") from None


def write_key_file(path: Path) -> None:
    create_private(path, f"{secrets.token_hex(KEY_BYTES)}\n".encode())
