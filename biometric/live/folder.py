"""A folder into which an evoked-potential system exports its averages."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from biometric.live.source import Block, SourceLostError
from biometric.modalities import AnyModality
from biometric.readers.contents import ReadOptions
from biometric.readers.folders import Part, listing, stem
from biometric.readers.sessions import read_parts
from biometric.support.errors import BiometricError
from biometric.support.hints import offers, option
from biometric.values.session import Session

_POLL_S = 0.1
_SETTLE_S = 0.4
"""A file that has not changed for this long is tried."""
_STALL_S = 10.0
"""A file that may be unfinished is used only after it has not changed for this long."""
_TAIL_BYTES = 4096
_TEMPORARY = re.compile(
    r".*\.(part(ial)?|filepart|te?mp|(cr|op)?download|incomplete|inprogress|swp|lock|!\w+)[-_]?\d*(\..*)?|#.*#",
    re.IGNORECASE,
)
"""Beyond the names that no folder's listing has, such as those that start with a dot or end with a tilde."""
_DEPTH = 2
_NUMBER = re.compile(r"[ _.-]*\(\d+\)$|[ _.-]+\d+$")


class _Version(NamedTuple):
    size: int
    modified_ns: int
    tail: bytes
    """A file that was made at its full size can be filled within one tick of the file system's clock."""

    @property
    def is_unfilled(self) -> bool:
        return not self.tail.strip(b"\0")

    @property
    def ends_in_a_line(self) -> bool:
        return b"\0" not in self.tail and self.tail.isascii() and not self.tail.endswith((b"\n", b"\r"))


class _Export(NamedTuple):
    """A file that has been read, but may be unfinished."""

    session: Session
    version: _Version
    read_at: float

    @property
    def lengths(self) -> tuple[int, ...]:
        session = self.session
        return (*(own.samples for own in session.responses.values()), *(run.samples for run in session.recordings))


class ExportFolder:
    """Each new file is a block. One that cannot be read, or does not fit `modality`, is tried again when it changes."""

    def __init__(
        self, path: Path, options: ReadOptions, modality: AnyModality | None, wait_s: float, warn: Callable[[str], None]
    ) -> None:
        if not path.is_dir():
            raise BiometricError(
                f"{path} is not a folder.", f"give {option('live')} the folder for the exports, or lsl:NAME."
            )
        self._path, self._options, self._modality, self._wait_s, self._warn = path, options, modality, wait_s, warn
        listing(path)
        self._old = _versions(path, _DEPTH)
        # Renaming a file keeps its size and time.
        self._old_versions = set(self._old.values())
        self._tried: dict[Path, _Version] = {}
        self._changed: dict[Path, tuple[_Version, float]] = {}
        self._held: dict[Path, _Export] = {}
        self._lengths: set[tuple[int, ...]] = set()
        self._is_interrupted = False
        if self._old:
            warn(f"{len(self._old)} file(s) were already in {path}, and are ignored.")

    def __iter__(self) -> Iterator[Block]:
        deadline = time.monotonic() + self._wait_s
        while self._path.is_dir():
            if self._is_interrupted:
                return
            for path in self._settled():
                is_new = path not in self._tried
                version = self._tried[path] = self._changed.pop(path)[0]
                if session := self._read(path):
                    self._held[path] = _Export(session, version, time.monotonic())
                    if is_new:
                        deadline = max(deadline, time.monotonic() + self._wait_s + self._patience_s(path))
            for path in list(self._held):
                if time.monotonic() - self._held[path].read_at >= self._patience_s(path):
                    export = self._held.pop(path)
                    self._lengths.add(export.lengths)
                    yield Block(export.session, is_followed=bool(self._changed or self._held))
                    deadline = time.monotonic() + self._wait_s
            if not self._held and time.monotonic() > deadline + (_SETTLE_S if self._changed else 0):
                longer = f", or raise {option('wait')}" if offers("wait") else ""
                raise SourceLostError(
                    "stalled",
                    f"No new export came to {self._path} for {self._wait_s:g} s.",
                    f"check where the system exports to{longer}.",
                )
            time.sleep(_POLL_S)
        raise SourceLostError("stalled", f"{self._path} is gone.", "check the drive that it is on.")

    def interrupt(self) -> None:
        """Ends the blocks, from any thread."""
        self._is_interrupted = True

    def _patience_s(self, path: Path) -> float:
        """How long a file must stay as it is. The protocol, or another export as long, shows that it is whole."""
        export = self._held[path]
        others = self._lengths | {other.lengths for other in self._held.values() if other is not export}
        looks_cut = export.version.is_unfilled or export.version.ends_in_a_line
        if export.lengths in others and not export.version.is_unfilled:
            return 0
        if self._modality and not looks_cut:
            return 0
        if self._modality or not (looks_cut or any(export.lengths < lengths for lengths in others)):
            return _STALL_S
        patience_s = max(_STALL_S, self._wait_s)
        self._warn(f"{path} looks unfinished. It is used if another export is as long, or after {patience_s:g} s.")
        return patience_s

    def _settled(self) -> list[Path]:
        found, now = _versions(self._path, _DEPTH), time.monotonic()
        self._old = {path: version for path, version in self._old.items() if path in found or path.exists()}
        self._held = {path: export for path, export in self._held.items() if self._is_same(path, found)}
        changed = {}
        for path, version in found.items():
            if path in self._old and version != self._old[path]:
                self._warn(f"{path} was there at the start, so its change is ignored. Export under a new name.")
            if path in self._old or version in self._old_versions or version == self._tried.get(path):
                continue
            if any(map(_TEMPORARY.fullmatch, path.relative_to(self._path).parts)):
                continue
            before, since = self._changed.get(path, (version, now))
            changed[path] = version, since if before == version else now
        self._changed = changed
        return [path for path, (version, since) in changed.items() if version.size and now - since >= _SETTLE_S]

    def _is_same(self, path: Path, found: dict[Path, _Version]) -> bool:
        return found[path] == self._held[path].version if path in found else path.exists()

    def _read(self, path: Path) -> Session | None:
        stimulus, wanted = self._stimulus(path), self._options.stimuli
        if wanted and stimulus.casefold() not in map(str.casefold, wanted):
            self._warn(f"{path} is not among {option('stimulus')}, and is ignored.")
            return None
        try:
            session = read_parts([Part(path, stimulus)], replace(self._options, stimuli=()), str(path))
            session = replace(session, restricted=bool(session.responses))
            if self._modality:
                self._modality.conform(session)
        except (BiometricError, OSError) as error:
            self._warn(f"{path} is not used yet, and will be read again if it changes: {error}")
            return None
        return session

    def _stimulus(self, path: Path) -> str:
        """a.csv, a_2.csv, a (2).csv and a/2.csv are all of the stimulus a."""
        name = stem(path)
        known = self._modality.stimuli if self._modality else self._options.stimuli
        if name.casefold() in map(str.casefold, known):
            return name
        if name.isdigit() and path.parent != self._path:
            return path.parent.name
        return _NUMBER.sub("", name) or name


def _version(path: Path) -> _Version:
    status, tail = path.stat(), b""
    # A file that cannot be opened is reported when it is read.
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, status.st_size - _TAIL_BYTES))
        tail = file.read(_TAIL_BYTES)
    return _Version(status.st_size, status.st_mtime_ns, tail)


def _versions(folder: Path, depth: int) -> dict[Path, _Version]:
    """Files come and go while they are listed. What is missed now is found at the next look."""
    found = {}
    with suppress(BiometricError, OSError):
        for entry in listing(folder):
            with suppress(OSError):
                if entry.is_file():
                    found[entry] = _version(entry)
                elif depth and entry.is_dir():
                    found |= _versions(entry, depth - 1)
    return found
