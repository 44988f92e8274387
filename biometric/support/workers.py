"""Spreads work over processes or a Dask cluster, through joblib."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from biometric.support.errors import BiometricError
from biometric.support.hints import keeping_spelling
from biometric.support.processes import explained_if_killed, usable_jobs
from biometric.support.progress import track

_WAIT_S = 10


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        with parallel_config(n_jobs=usable_jobs(jobs)):
            yield
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=_WAIT_S)
    except ImportError:
        from biometric.support.installation import install_command

        raise BiometricError("A cluster needs Dask.", f"run: {install_command('dask[distributed]')}") from None
    except (OSError, ValueError):
        raise BiometricError(f"No Dask scheduler answers at {scheduler}.", "give it as tcp://HOST:PORT.") from None
    with client, parallel_config("dask", n_jobs=-1, wait_for_workers_timeout=_WAIT_S):
        try:
            effective_n_jobs(None)  # With no workers this sends a task, which makes an adaptive cluster start some.
        except TimeoutError:
            raise BiometricError(
                f"The Dask scheduler at {scheduler} has no workers.", f"start one with: dask worker {scheduler}"
            ) from None
        yield


def is_parallel() -> bool:
    return effective_n_jobs(None) > 1


def each(work: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], label: str) -> list[Any]:
    """In batches, since not every backend can report progress on the way."""
    size = 4 * jobs if (jobs := effective_n_jobs(None)) > 1 else 1
    work = keeping_spelling(work)
    # Large arrays would otherwise pass to the workers through unencrypted temporary files.
    with explained_if_killed(), Parallel(max_nbytes=None) as parallel:
        batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]
        return [
            result for batch in track(batches, label) for result in parallel(delayed(work)(*task) for task in batch)
        ]
