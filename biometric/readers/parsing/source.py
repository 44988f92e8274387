"""A file's bytes, unpacked if need be, within the limits."""

import gzip
import io
import re
import secrets
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

from biometric.support import limits
from biometric.support.errors import BiometricError

_HEAD_BYTES = 1024
_LITTER = re.compile(r"__MACOSX/.*|(.*/)?(\.[^/]*|Thumbs\.db|)", re.DOTALL)


def base_name(named: str) -> str:
    """A path from a header, without the folders of whichever system wrote it."""
    return re.split(r"[/\\:]", named)[-1]


@contextmanager
def parsing(source: object, what: str) -> Iterator[None]:
    """For a library's parser. Its own words stay out of the message, since they may quote a patient's name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (BiometricError, MemoryError):
        raise
    except Exception as error:
        raise BiometricError(
            f"{source} is cut short, damaged, or a kind of {what} that cannot be read ({type(error).__name__}).",
            "copy or export it again; docs/files.md lists the formats.",
        ) from error


@dataclass(frozen=True)
class Source:
    """`unpacked` is None for a file that is read as it lies on disk."""

    path: Path
    unpacked: bytes | None = None

    @classmethod
    def of(cls, path: Path) -> "Source":
        try:
            if path.is_dir() and path.suffix.lower() == ".mff":
                raise BiometricError(f"{path} is an EGI .mff folder, which is not read.", "export it as .raw or EDF.")
            if path.exists() and not path.is_file():
                raise BiometricError(f"{path} is not a file.", "give one recording's file.")
            plain = cls(path)
            limits.check("bytes", plain.size, limits.FILE_BYTES, str(path))
            packed = plain.head.startswith((b"\x1f\x8b", b"PK\x03\x04"))
        except OSError as error:
            raise BiometricError(f"Cannot read {path}: {error.strerror}.", "check the path.") from None
        with parsing(path, "archive"):
            return cls(path, plain._unpack()) if packed else plain

    def __str__(self) -> str:
        return str(self.path)

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size if self.unpacked is None else len(self.unpacked)

    @cached_property
    def head(self) -> bytes:
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.unpacked is None else io.BytesIO(self.unpacked)

    def whole(self) -> bytes:
        limits.check("bytes", self.size, limits.MEMORY_BYTES, str(self))
        return self.path.read_bytes() if self.unpacked is None else self.unpacked

    def beside(self, named: str, suffix: str, notes: list[str] | None = None) -> "Source | None":
        """The file that a header names, but only ever from the header's own folder."""
        name = base_name(named)
        own_names = [self.path.stem + ending for ending in (Path(name).suffix, suffix, suffix.upper()) if ending]
        return self.named_or_own(name, own_names, notes)

    def named_or_own(self, name: str, own_names: list[str], notes: list[str] | None) -> "Source | None":
        """Renaming files leaves the old name in a header, and that name may now be another person's."""
        named = self._sibling(name)
        own = next(filter(None, map(self._sibling, own_names)), None)
        if named and own and not named.samefile(own):
            raise BiometricError(
                f"{self} names {named.name} as its own, but {own.name} is beside it too.",
                "if the files were renamed, correct the name inside the header; if not, move one of the two away.",
            )
        if notes is not None and named and not own:
            notes.append(f"{self} names {named.name}, which has another stem. That file was read.")
        if notes is not None and name and own and not named:
            notes.append(f"{self} names a file that is not beside it, so {own.name} was read in its place.")
        path = named or own
        return Source(path) if path else None

    def _sibling(self, name: str) -> Path | None:
        if name and "\0" not in name and len(name) < 200 and (path := self.path.parent / name).is_file():
            return path
        return None

    def _unpack(self) -> bytes | None:
        if self.head.startswith(b"\x1f\x8b"):
            with gzip.open(self.path) as stream:
                return self._bounded(stream)
        limits.check("bytes", self.size, limits.MEMORY_BYTES, str(self))
        with zipfile.ZipFile(self.path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return None
            # NumPy's .npz is a zip of arrays, which its own reader opens.
            if archive.namelist() and all(name.endswith(".npy") for name in archive.namelist()):
                return None
            members = [member for member in archive.infolist() if not _LITTER.fullmatch(member.filename)]
            if len(members) != 1:
                raise BiometricError(f"{self} holds {len(members)} files, not one.", "unpack it, and give its folder.")
            limits.check("bytes once unpacked", members[0].file_size, limits.MEMORY_BYTES, str(self))
            if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise BiometricError(f"{self} uses an unusual compression.", "unpack it first.")
            with archive.open(members[0]) as member:
                return self._bounded(member)

    def _bounded(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        """Measures before it keeps anything, so that a bomb costs no memory."""
        size = 0
        while block := stream.read(limits.MIB):
            limits.check("bytes once unpacked", size := size + len(block), limits.MEMORY_BYTES, str(self))
        stream.seek(0)
        return stream.read(size)


class Stage:
    """A private folder where a library finds a file under the extension that it insists on, and nothing else.

    It is removed when the last reference to it goes.
    """

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="biometric-")
        self._stem = secrets.token_hex(8)

    def put(self, source: Source, suffix: str) -> Path:
        return self.put_as(source, self._stem + suffix)

    def put_with_header(self, source: Source, suffix: str, header: bytes) -> Path:
        """A copy that starts with `header` in place of its own."""
        path = Path(self._folder.name, self._stem + suffix)
        with source.open() as original, path.open("xb") as copy:
            copy.write(header)
            original.seek(len(header))
            shutil.copyfileobj(original, copy)
        return path

    def put_as(self, source: Source, name: str) -> Path:
        path = Path(self._folder.name, base_name(name))
        # Writing to a name that is taken would go through its link, into the user's file.
        if path.exists():
            raise FileExistsError(path)
        if source.unpacked is not None:
            path.write_bytes(source.unpacked)
            return path
        try:
            path.symlink_to(source.path.resolve())
        except OSError:
            shutil.copyfile(source.path, path)
        return path
