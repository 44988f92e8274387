"""Reads a data set's sessions in batches, in other processes, a little ahead of whoever uses them."""

import hashlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from typing import TypeVar

from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import ListedSession
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.support.hints import keeping_spelling
from biometric.support.processes import explained_if_killed, usable_jobs
from biometric.values.session import Session

T = TypeVar("T")
R = TypeVar("R")
_MOST_SESSIONS = 16
_MOST_BYTES = 8 << 20


def origin(listed: ListedSession) -> str:
    """A digest of a session's name and files."""
    digest = hashlib.sha256(listed.name.encode(errors="surrogateescape"))
    for part in listed.parts:
        if part.path.is_file() and os.access(part.path, os.R_OK):
            with part.path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:32]


def read_batches(
    sessions: Sequence[ListedSession], options: ReadOptions, jobs: int
) -> Iterator[list[Session | BiometricError]]:
    """In the sessions' order. One that cannot be read gives its error."""
    size = sum(part.path.stat().st_size for listed in sessions[:1] for part in listed.parts if part.path.exists())
    length = max(1, min(_MOST_SESSIONS, _MOST_BYTES // max(size, 1)))
    batches = [sessions[start : start + length] for start in range(0, len(sessions), length)]
    read = partial(_read, options)
    if len(batches) > 1 and usable_jobs(jobs) > 1:
        return ahead(read, batches, min(jobs, len(batches)))
    return map(read, batches)


def ahead(work: Callable[[T], R], tasks: Iterable[T], jobs: int) -> Iterator[R]:
    """As `map`. Few results wait at any time, so memory stays bounded however slow their user is."""
    # Spawned and not forked, so that no worker holds a gallery's key.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    waiting: deque[Future[R]] = deque()
    try:
        with explained_if_killed():
            for task in tasks:
                waiting.append(pool.submit(keeping_spelling(work), task))
                if len(waiting) > 2 * jobs:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that does, even by a kill."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def _read(options: ReadOptions, sessions: Sequence[ListedSession]) -> list[Session | BiometricError]:
    read: list[Session | BiometricError] = []
    for listed in sessions:
        try:
            read.append(listed.read(options))
        except BiometricError as error:
            read.append(limits.memory_error() if limits.ran_out_of_memory(error) else error)
    return read
