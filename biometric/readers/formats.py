"""Recognises a file by its content and hands it to its reader."""

from pathlib import Path

from biometric.errors import BiometricError
from biometric.readers import table
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.text import Sheet, decode


def read_file(path: Path, options: ReadOptions) -> Contents:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BiometricError(f"Cannot read {path}: {error.strerror}.", "check the path.") from None
    return table.read(Sheet.parse(decode(data), str(path)), options)
