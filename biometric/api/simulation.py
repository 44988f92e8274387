"""`simulate`: a data set of simulated listeners."""

import os
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path

from biometric.api.dataset import Dataset
from biometric.readers.datasets import SIMULATED_MARK
from biometric.readers.writing import new_folder, write_session
from biometric.simulation.listeners import Listener
from biometric.support.errors import BiometricError
from biometric.support.progress import track
from biometric.values.session import Session

SESSIONS = ("test", "retest")
_LOWEST_F0_HZ, _HIGHEST_F0_HZ = 70, 390


def simulate(
    subjects: int = 14, *, seed: int = 0, f0_hz: float = 100.0, out: str | os.PathLike[str] | None = None
) -> Dataset:
    """Simulated listeners S01, S02, …, each with the sessions test and retest. They say nothing of real accuracy.

    The same `seed` gives the same sessions. `out` names a new folder to write them to as well.
    """
    for name, value, least in (("subjects", subjects, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise BiometricError(f"Cannot simulate with {name}={value!r}.", f"give a whole number, {least} or more.")
    if not isinstance(f0_hz, Real) or not _LOWEST_F0_HZ <= f0_hz <= _HIGHEST_F0_HZ:
        raise BiometricError(f"Cannot simulate an F0 of {f0_hz!r}.", f"give {_LOWEST_F0_HZ} to {_HIGHEST_F0_HZ} Hz.")
    if out is not None:
        write_listeners(Path(out), subjects, seed, f0_hz)
    return Dataset(dict(_sessions(subjects, seed, f0_hz)), f0_hz=f0_hz, simulated=True)


def write_listeners(folder: Path, subjects: int, seed: int, f0_hz: float) -> None:
    """One session at a time, so a large set takes little memory."""
    new_marked_folder(folder, seed)
    for key, session in track(_sessions(subjects, seed, f0_hz), "Simulating", subjects * len(SESSIONS)):
        write_session(session, folder.joinpath(*key))


def new_marked_folder(folder: Path, seed: int) -> None:
    """With the file by which readers know that its data is simulated."""
    new_folder(folder)
    (folder / SIMULATED_MARK).write_text(f"Simulated listeners (seed {seed}). They say nothing about real accuracy.\n")


def _sessions(subjects: int, seed: int, f0_hz: float) -> Iterator[tuple[tuple[str, str], Session]]:
    digits = max(2, len(str(subjects)))
    for number in range(1, subjects + 1):
        subject = f"S{number:0{digits}}"
        for day, name in enumerate(SESSIONS):
            session = Listener(seed, number, f0_hz).session(day)
            yield (subject, name), replace(session, source=f"{subject}/{name} (simulated)")
