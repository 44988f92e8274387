"""What can go wrong with worker processes: they cannot start from here, or one is killed."""

import logging
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress

from biometric.support.errors import BiometricError
from biometric.support.hints import option


def usable_jobs(jobs: int) -> int:
    """`jobs`, or 1 with a warning if a new process could not enter the current folder, as after `runuser` or `sudo -u`.

    Python starts each worker by entering that folder by its full path. In any other, relative paths would be wrong.
    """
    if jobs == 1:
        return 1
    with suppress(OSError):
        if os.access(os.getcwd(), os.X_OK):
            return jobs
    # This is the logger whose warnings the command line shows.
    logging.getLogger("templates_db").warning(
        "Other processes cannot enter the current folder, so one process does all the work. "
        "For more speed, run this from a folder that this account can enter."
    )
    return 1


@contextmanager
def explained_if_killed() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise BiometricError(
            "A worker process ended before its work was done, perhaps for lack of memory.",
            f"try again with {option('jobs', 1)}.",
        ) from error
