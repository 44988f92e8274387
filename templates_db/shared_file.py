"""Direct access to a file that SQLite has open.

On POSIX systems, closing any descriptor of a file releases all of the process's locks on it, SQLite's too.
So the process has one descriptor for each file, and closes it only when the last store of that file is closed.
"""

import threading
from collections import Counter
from io import FileIO
from pathlib import Path

_Identity = tuple[int, int]
_lock = threading.Lock()
_users: Counter[_Identity] = Counter()
_files: dict[_Identity, FileIO] = {}


class SharedFile:
    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._identity, self._released = _identity(self._path), False
        with _lock:
            _users[self._identity] += 1

    def get(self) -> FileIO:
        with _lock:
            if self._identity not in _files:
                if _identity(self._path) != self._identity:
                    raise FileNotFoundError(2, "it was replaced while it was open")
                _files[self._identity] = FileIO(self._path, "r+")
            return _files[self._identity]

    def release(self) -> None:
        with _lock:
            if self._released:
                return
            self._released = True
            _users[self._identity] -= 1
            if not _users[self._identity]:
                del _users[self._identity]
                if file := _files.pop(self._identity, None):
                    file.close()


def _identity(path: Path) -> _Identity:
    status = path.stat()
    return status.st_dev, status.st_ino
