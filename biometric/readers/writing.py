"""Writes sessions as the tables that `table` reads."""

from pathlib import Path

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Response, Session


def new_folder(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise BiometricError(f"{path} already exists and is not empty.", "choose a new folder; nothing is overwritten.")
    path.mkdir(parents=True, exist_ok=True)


def write_session(session: Session, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, response in session.responses.items():
        _write_response(response, folder / f"{name}.csv")


def _write_response(response: Response, path: Path) -> None:
    time_ms = response.start_ms + 1000 * np.arange(response.samples) / response.rate_hz
    captions = ["time_ms", *(f"sub{number + 1}_uV" for number in range(len(response.data)))]
    np.savetxt(path, np.vstack([time_ms, response.data[:, 0]]).T, "%.6f", ",", header=",".join(captions), comments="")


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
