"""What a benchmark computed from each session, kept in a folder on request."""

import hashlib
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biometric.evaluation.data.provenance import source_digest
from biometric.gallery.storage import codec
from biometric.gallery.storage.private_folders import restrict_to_owner
from biometric.values.session import Array

Measured = tuple[dict[str, Any], dict[str, Array]]
"""Values that JSON can hold, and arrays."""
_CHECKSUM_BYTES = 32


@dataclass(frozen=True)
class FeatureCache:
    """A file's name is a digest of all that its content depends on, this program included, so none is ever stale."""

    folder: Path

    @property
    def warning(self) -> str:
        return (
            f"The features in {self.folder} are biometric data and are NOT encrypted. "
            "Delete the folder when you are done."
        )

    def get(self, key: object) -> Measured | None:
        """None for what is missing or damaged."""
        try:
            stored = self._path(key).read_bytes()
        except FileNotFoundError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return codec.unpack(content) if hashlib.sha256(content).digest() == checksum else None

    def put(self, key: object, measured: Measured) -> None:
        if not self.folder.is_dir():
            self.folder.mkdir(parents=True, exist_ok=True)
            restrict_to_owner(self.folder)
        content = codec.pack(*measured)
        # A temporary file is created with mode 0600. On Windows it has the folder's permissions.
        with tempfile.NamedTemporaryFile(dir=self.folder, suffix=".part", delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        os.replace(file.name, self._path(key))

    def _path(self, key: object) -> Path:
        return self.folder / f"{hashlib.sha256(repr((source_digest(), key)).encode()).hexdigest()}.features"
