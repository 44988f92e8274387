"""Writes sessions as the tables that `table` reads."""

import csv
import re
from pathlib import Path

import numpy as np

from biometric.readers.set_up_file import write_set_up
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Response, Session


def check_new(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise BiometricError(f"{path} already exists and is not empty.", "choose a new folder; nothing is overwritten.")


def new_folder(path: Path) -> None:
    check_new(path)
    path.mkdir(parents=True, exist_ok=True)


def write_session(session: Session, folder: Path) -> None:
    for name, response in session.responses.items():
        _write_response(response, folder / file_name(name))
    if session.set_up:
        write_set_up(session.set_up, session.date, folder)
    for number, run in enumerate(session.recordings, 1):
        for part, segment in enumerate(run.segments, 1):
            path = folder / (f"run{number}-{part}.csv" if run.breaks else f"run{number}.csv")
            _write_table(
                path, 1000 * np.array(segment) / run.rate_hz, list(run.channels), run.read(segment.start, segment.stop)
            )


def file_name(name: str) -> str:
    """A name that stays inside its folder, on any system."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]|^[.~]', "_", name)


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _write_response(response: Response, stem: Path) -> None:
    """One table of sub-averages, or a folder with a table for each where they have channels or polarities."""
    time_ms = response.start_ms + 1000 * np.arange(response.samples) / response.rate_hz
    if len(response.channels) == 1 and response.spectral is None:
        captions = [f"sub{number + 1}" for number in range(len(response.data))]
        _write_table(stem.with_name(f"{stem.name}.csv"), time_ms, captions, response.data[:, 0])
        return
    for number, traces in enumerate(response.data):
        captions = list(response.channels)
        if response.spectral is not None:
            traces = np.concatenate([traces + response.spectral[number], traces - response.spectral[number]])
            captions = [f"{name} {polarity}" for polarity in ("condensation", "rarefaction") for name in captions]
        _write_table(stem / f"{number + 1}.csv", time_ms, captions, traces)


def _write_table(path: Path, time_ms: Array, captions: list[str], traces: Array) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_ms", *(as_text(f"{name}_uV") for name in captions)])
        np.savetxt(file, np.vstack([time_ms, traces]).T, ["%.6f"] + ["%.8g"] * len(traces), ",")
