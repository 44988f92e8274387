"""Uploaded files as a session. They lie in a private folder of their own, only while they are read."""

import os
import re
import shutil
import tempfile
import threading
import traceback
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, takewhile
from pathlib import Path

from starlette.datastructures import UploadFile

from biometric.readers.contents import ReadOptions
from biometric.readers.folders import find_parts, stem
from biometric.readers.parsing.source import Source
from biometric.readers.raw import ChallengeError, Expected, Given, read_visit
from biometric.readers.writing import file_name
from biometric.support import limits
from biometric.support.errors import BiometricError, MissingExtraError
from biometric.values.session import Session

MOST_FILES = 128
_READERS = 4
_WHOLE = "The upload"


class Uploads:
    def __init__(self, address: str) -> None:
        """Call it once `address` is ours: whatever bears its name was then left by a server that was killed."""
        self._prefix = f"biometric-upload-{file_name(address)}-"
        self._readers = threading.Semaphore(_READERS)
        for left in Path(tempfile.gettempdir()).glob(f"{self._prefix}*"):
            shutil.rmtree(left, ignore_errors=True)

    def read(self, files: Sequence[UploadFile], options: ReadOptions, given: Given, expected: Expected) -> Session:
        limits.check("files", len(files), MOST_FILES, _WHOLE)
        names = _relative_names([file.filename or "" for file in files])
        with self._readers, tempfile.TemporaryDirectory(prefix=self._prefix) as folder:

            def plain(text: str) -> str:
                return text.replace(folder + os.sep, "").replace(folder, _WHOLE)

            try:
                for file, name in zip(files, names):
                    _save(file, Path(folder), name)
                for unpacked in accumulate(Source.of(part.path).size for part in find_parts(Path(folder))):
                    limits.check("bytes once unpacked", unpacked, limits.MEMORY_BYTES, _WHOLE)
                session = read_visit([Path(folder)], options, expected, given)
            except BiometricError as error:
                # A reader's temporary copies last as long as its frames, which this error would keep alive.
                cause: BaseException | None = error
                while cause:
                    traceback.clear_frames(cause.__traceback__)
                    cause = cause.__context__
                kind = type(error) if isinstance(error, MissingExtraError | ChallengeError) else BiometricError
                raise kind(plain(str(error)), plain(error.hint)) from None
        return replace(
            session,
            source=_WHOLE,
            notes=tuple(map(plain, session.notes)),
            responses={k: replace(r, source=plain(r.source), sources=()) for k, r in session.responses.items()},
            recordings=tuple(replace(run, source=plain(run.source)) for run in session.recordings),
        )


def _relative_names(given: Sequence[str]) -> list[Path]:
    """Without the folders that they all share, except the one that names the stimulus of `a/1.txt, a/2.txt`."""
    split = [[part for part in re.split(r"[/\\]", name) if part not in ("", ".")] for name in given]
    for name, parts in zip(given, split):
        if not parts or ".." in parts or not name.isprintable() or max(len(p.encode()) for p in parts) > 200:
            raise BiometricError(f"{name!r:.80} cannot be a file's name.", "name each as a.csv, or as a/1.csv.")
    shared = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, zip(*(parts[:-1] for parts in split))))
    if shared and all(len(parts) == shared + 1 and stem(Path(parts[-1])).isdigit() for parts in split):
        shared -= 1
    if max(map(len, split)) > shared + 2:
        raise BiometricError(f"{_WHOLE} holds folders of folders, so it is not one session.", "send one visit.")
    # A leading dot stays, since it marks a stray file.
    return [Path(*(re.sub(r'[<>:"|?*]', "_", part) for part in parts[shared:])) for parts in split]


def _save(file: UploadFile, folder: Path, name: Path) -> None:
    try:
        (path := folder / name).parent.mkdir(exist_ok=True)
        with path.open("xb") as target:
            shutil.copyfileobj(file.file, target)
    except FileExistsError:
        raise BiometricError(f"{_WHOLE} has {name} twice.", "name sub-averages as a/1.csv and a/2.csv.") from None
