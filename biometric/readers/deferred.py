"""Sessions of a data set that may not fit in memory. Each is read once to learn its layout, and again when needed."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from biometric.support.errors import BiometricError
from biometric.values.session import Array, Session

Reader = Callable[[], Session]


@dataclass(frozen=True, eq=False)
class DeferredSession:
    """`outline` has the session's layout and notes. Unless `is_held`, its recordings fetch their samples from disk."""

    outline: Session
    sha256: str
    reader: Reader
    is_held: bool

    @classmethod
    def of(cls, reader: Reader, room_bytes: int) -> "DeferredSession":
        """Responses are always held, since they are small. Recordings are held if they fit in `room_bytes`."""
        session = reader()
        sha256 = digest(session)
        if recorded_bytes(session) <= max(room_bytes, 0):
            return cls(session, sha256, reader, is_held=True)
        runs = tuple(
            replace(run, fetch=partial(_fetch, reader, place), find_events=tuple, whole=None)
            for place, run in enumerate(session.recordings)
        )
        return cls(replace(session, recordings=runs), sha256, reader, is_held=False)

    @property
    def files(self) -> list[str]:
        responses, runs = self.outline.responses.values(), self.outline.recordings
        return [*(file for response in responses for file in response.files), *(run.source for run in runs)]

    def read(self) -> Session:
        if self.is_held:
            return self.outline
        session = self.reader()
        if digest(session) != self.sha256:
            raise BiometricError(f"{session.source} has changed since it was first read.", "read the data set again.")
        return session


def recorded_bytes(session: Session) -> int:
    return sum(8 * len(run.channels) * run.samples for run in session.recordings)


def digest(session: Session) -> str:
    """SHA-256 of the signals in µV and their layout. The files' names and formats do not enter it."""
    found = hashlib.sha256()
    for layout, values in _signals(session):
        found.update(repr((layout, values.shape)).encode())
        found.update(np.ascontiguousarray(values, "<f4").data)
    return found.hexdigest()


def _signals(session: Session) -> Iterator[tuple[object, Array]]:
    for name, response in session.responses.items():
        yield (name, float(response.rate_hz), float(response.start_ms), response.channels), response.data
        if response.spectral is not None:
            yield "spectral", response.spectral
    for run in session.recordings:
        yield (float(run.rate_hz), run.channels, list(map(int, run.breaks))), run.read()


def _fetch(reader: Reader, place: int, start: int, stop: int) -> Array:
    return reader().recordings[place].read(start, stop)
