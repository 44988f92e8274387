"""Gathers files into a session."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from biometric.preprocessing.channel_names import channel_order
from biometric.readers import bids
from biometric.readers.contents import ReadOptions
from biometric.readers.events import with_events
from biometric.readers.files import read_file
from biometric.readers.folders import Part, find_parts, without_companions
from biometric.readers.selection import left_out, select
from biometric.readers.set_up_file import read_set_up
from biometric.support.errors import BiometricError
from biometric.values.session import Recording, Response, Session, check_present, first_date

_ENOUGH_SAMPLES = 4096
Named = tuple[str, Response | Recording]
"""A signal with its stimulus."""


def read_paths(paths: Sequence[Path], options: ReadOptions) -> Session:
    return open_paths(paths, options).loaded()


def open_paths(paths: Sequence[Path], options: ReadOptions) -> Session:
    """The samples of recordings stay on disk, to be fetched in blocks."""
    if not paths:
        raise BiometricError("No file was given.", "give a session's folder or its files.")
    parts = sorted(
        (part for path in without_companions(paths) for part in find_parts(path)),
        key=lambda part: part.stimulus.casefold(),
    )
    return _open_parts(parts, options, str(paths[0]) + (f" and {len(paths) - 1} more" if paths[1:] else ""))


def read_parts(parts: Sequence[Part], options: ReadOptions, source: str, keep_repeated: bool = False) -> Session:
    return _open_parts(parts, options, source, keep_repeated).loaded()


def _open_parts(parts: Sequence[Part], options: ReadOptions, source: str, keep_repeated: bool = False) -> Session:
    if options.stimuli:
        check_present(options.stimuli, list(dict.fromkeys(part.stimulus for part in parts)), source)
        parts = [part for part in parts if part.stimulus.casefold() in map(str.casefold, options.stimuli)]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    signals = [(part.stimulus, signal) for part in parts for signal in _read(part, options, notes)]
    signals = signals if keep_repeated else _each_once(signals, notes)
    session = gather(signals, source, notes)
    set_up, date = read_set_up(parts) if session.responses else (None, None)
    return replace(session, restricted=bool(options.stimuli), set_up=set_up, date=session.date or date)


def _each_once(signals: list[Named], notes: list[str]) -> list[Named]:
    """`a.csv` beside `a.csv.gz` would pass for two sub-averages that agree perfectly."""
    kept: list[Named] = []
    for name, signal in signals:
        if twin := next((other for own, other in kept if own == name and _same(signal, other)), None):
            notes.append(f"{signal.source} repeats {twin.source}, and was left out.")
        else:
            kept.append((name, signal))
    return kept


def _same(one: Response | Recording, other: Response | Recording) -> bool:
    """Up to the rounding of another format. A recording's first samples are enough to tell."""
    if one.samples != other.samples:
        return False
    x, y = (s.data if isinstance(s, Response) else s.read(0, min(s.samples, _ENOUGH_SAMPLES)) for s in (one, other))
    return x.shape == y.shape and bool(np.std(x - y) < 1e-3 * np.std(np.diff(x)))


def read_recordings(
    paths: Sequence[Path], options: ReadOptions, events: Path | None = None
) -> tuple[list[Recording], list[str]]:
    """Recordings that are still on disk, and the notes on them."""
    if twice := [path for path in paths if sum(path.resolve() == other.resolve() for other in paths) > 1]:
        raise BiometricError(f"{twice[0]} is given twice.", "give each run once, so that its sweeps count once.")
    return read_runs([Part(path, "", events) for path in without_companions(paths)], options)


def read_runs(parts: Sequence[Part], options: ReadOptions) -> tuple[list[Recording], list[str]]:
    notes: list[str] = []
    signals = [signal for part in parts for signal in _read(part, options, notes)]
    notes += dict.fromkeys(note for signal in signals for note in left_out(signal))
    if averaged := [signal.source for signal in signals if isinstance(signal, Response)]:
        raise BiometricError(f"{averaged[0]} is an average already.", "give a continuous or epoched recording.")
    return [signal for signal in signals if isinstance(signal, Recording)], notes


def _read(part: Part, options: ReadOptions, notes: list[str]) -> list[Response | Recording]:
    contents = read_file(part.path, options)
    notes += contents.notes
    records = contents.records
    if described := part.channels or bids.beside(part.path, "channels"):
        unusable = bids.unusable_channels(described)
        records = [replace(r, signal=replace(r.signal, auxiliary=r.signal.auxiliary + unusable)) for r in records]
    return [
        _with_its_events(s, part) if isinstance(s, Recording) else s for s in select(records, options, str(part.path))
    ]


def _with_its_events(recording: Recording, part: Part) -> Recording:
    """A sidecar that nobody named stands in only for a recording with no events of its own."""
    sidecar = bids.beside(part.path, "events")
    if part.events is None and sidecar and not recording.events:
        return with_events(recording, sidecar)
    return with_events(recording, part.events) if part.events else recording


def gather(signals: Sequence[Named], source: str, notes: Sequence[str]) -> Session:
    """Responses that share a stimulus are its sub-averages, and recordings are separate runs."""
    notes = [*notes, *dict.fromkeys(note for _, signal in signals for note in left_out(signal))]
    groups: dict[str, list[Response]] = {}
    spelling: dict[str, str] = {}
    for stimulus, signal in signals:
        if isinstance(signal, Response):
            name = unicodedata.normalize("NFC", stimulus)
            groups.setdefault(spelling.setdefault(name.casefold(), name), []).append(signal)
    recordings = [signal for _, signal in signals if isinstance(signal, Recording)]
    if bool(recordings) == bool(groups):
        cause = f"has both averages and a continuous recording, {recordings[0].source}" if groups else "is empty"
        raise BiometricError(f"{source} {cause}.", "a session has either responses or recordings.")
    date = first_date(signal for _, signal in signals)
    if recordings:
        return Session(source=source, notes=tuple(notes), recordings=tuple(recordings), date=date)
    responses = {name: _stack(group) for name, group in groups.items()}
    _check_equal_windows(list(responses.values()))
    return Session(responses, source=source, notes=tuple(notes), date=date)


def _stack(repeats: list[Response]) -> Response:
    first = repeats[0]
    if len(repeats) == 1:
        return first
    for other in repeats:
        alike = (other.data.shape[1:], round(other.start_ms, 1)) == (first.data.shape[1:], round(first.start_ms, 1))
        if not alike or abs(other.rate_hz / first.rate_hz - 1) > 1e-3:
            raise _unequal(other, first)
    orders = [channel_order(other.channels, first.channels, other.source) for other in repeats]
    data = np.concatenate([other.data[:, order] for other, order in zip(repeats, orders)])
    spectral = [other.spectral[:, order] for other, order in zip(repeats, orders) if other.spectral is not None]
    files = tuple(file for other in repeats for file in other.files)
    wholes = [other.whole for other in repeats if other.whole]
    return replace(
        first,
        data=data,
        sources=files,
        spectral=np.concatenate(spectral) if len(spectral) == len(repeats) else None,
        whole=_stack(wholes) if len(wholes) == len(repeats) and len({w.channels for w in wholes}) == 1 else None,
    )


def _check_equal_windows(responses: list[Response]) -> None:
    longest = max(responses, key=lambda response: response.duration_ms)
    for response in responses:
        if longest.duration_ms - response.duration_ms > 1000 * 1.5 / response.rate_hz:
            raise _unequal(response, longest)


def _unequal(one: Response, other: Response) -> BiometricError:
    sides = (
        f"{r.source} has {r.samples} samples at {r.rate_hz:g} Hz from {r.start_ms:g} ms on {len(r.channels)} channel(s)"
        for r in (one, other)
    )
    return BiometricError(f"Unequal lengths: {', but '.join(sides)}.", "one may be truncated; export it again.")
