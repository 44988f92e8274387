"""A session from whatever a Python caller has: paths, MNE objects or arrays."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file
from biometric.readers.formats import matrix
from biometric.readers.parsing import mne_objects
from biometric.readers.selection import select
from biometric.readers.sessions import gather, read_paths
from biometric.support.errors import BiometricError
from biometric.support.names import split
from biometric.values.session import Recording, Response, Session


def read_session(
    source: Any,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    stimuli: Sequence[str] = (),
    record: int | Sequence[int] = (),
    channels: Sequence[str] = (),
    sub_averages: bool = False,
    variable: str | None = None,
    axes: str | Sequence[str] = (),
    trials: bool = False,
) -> Session:
    """Reads one visit.

    `source` is a folder, a file, an MNE Raw, Epochs or Evoked, an array, a list of these, or a mapping from
    stimulus to any of them. An array is (samples), (channels, samples) or (sub-averages, channels, samples);
    `sub_averages` says that its rows, or a table's columns, are sub-averages and not channels.
    `axes` gives another order, as "samples,channels,trials", and `trials` says that the repeats are single trials.
    `variable` names the array in a .mat or .npz file, as "eeg.data" for one inside a struct.
    `rate_hz` and `unit` supply what is not stated, and override what is stated wrongly.
    `stimuli`, `record` (from 1) and `channels` keep only those named.
    """
    options = read_options(rate_hz, unit, stimuli, record, channels, sub_averages, variable, axes, trials)
    if not isinstance(source, Mapping) and all(map(_is_path, source := _listed(source))):
        return read_paths([Path(path) for path in source], options)
    notes: list[str] = []
    named = isinstance(source, Mapping)
    signals = [
        (str(name) if named else getattr(item, "comment", None) or "response", signal)
        for name, items in (source.items() if named else [("", source)])
        for item in _listed(items)
        for signal in _convert(item, options, notes)
    ]
    session = gather(signals, "the session", notes).loaded().only(options.stimuli)
    return replace(session, unnamed=not named and len(session.responses) == 1)


def read_options(
    rate_hz: float | None,
    unit: str | None,
    stimuli: Sequence[str],
    record: int | Sequence[int],
    channels: Sequence[str],
    sub_averages: bool,
    variable: str | None,
    axes: str | Sequence[str],
    trials: bool,
) -> ReadOptions:
    """From the keywords of `read_session`."""
    records = (record,) if isinstance(record, int) else tuple(record)
    options = ReadOptions(rate_hz, unit, tuple(_listed(stimuli)), records, tuple(_listed(channels)), sub_averages)
    return replace(options, variable=variable, axes=split(_listed(axes)), trials=trials)


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _is_mne(item: object) -> bool:
    return hasattr(item, "get_channel_types") and hasattr(item, "get_data")


def _listed(items: Any) -> list[Any]:
    single = _is_path(items) or _is_mne(items) or isinstance(items, np.ndarray) or not isinstance(items, Iterable)
    return [items] if single else list(items)


def _convert(item: Any, options: ReadOptions, notes: list[str]) -> list[Response | Recording]:
    if _is_path(item):
        contents = read_file(Path(item), options)
        notes += contents.notes
        return select(contents.records, options, str(item))
    if isinstance(item, np.ndarray):
        return select([matrix.from_array(item, options, "The array", notes)], options, "The array")
    if _is_mne(item):
        name = f"The {type(item).__name__}"
        return select([mne_objects.convert(item, name, replace(options, rate_notes=notes))], options, name)
    raise BiometricError(f"A {type(item).__name__} is no recording.", "give paths, MNE objects or NumPy arrays.")
