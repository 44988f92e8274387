"""`average`: from continuous recordings with triggers to a session."""

import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from biometric.modalities import infer_modality
from biometric.preprocessing.averaging import Averaging, Count
from biometric.readers.contents import ReadOptions
from biometric.readers.events import with_events
from biometric.readers.parsing import mne_objects
from biometric.readers.raw import Code, Expected, average_runs, dropped_sweeps, events_hint, stimulus_codes
from biometric.readers.selection import left_out, select
from biometric.readers.sessions import read_paths, read_recordings
from biometric.readers.writing import check_new, write_session
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Recording, Session


def average(
    source: Any,
    events: Mapping[str, Code | Sequence[Code]] | None = None,
    *,
    pulses: str | None = None,
    events_file: str | os.PathLike[str] | None = None,
    event_mask: int = ReadOptions.event_mask,
    channels: Sequence[str] = (),
    reference: Sequence[str] = (),
    band_hz: tuple[float, float] | None = None,
    window_ms: tuple[float, float] = Averaging.window_ms,
    delay_ms: float = Averaging.delay_ms,
    reject_uv: float = Averaging.reject_uv,
    repeats: int = Averaging.sub_averages,
    baseline: bool = False,
    rate_hz: float | None = None,
    unit: str | None = None,
    record: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Session:
    """Averages one visit's recordings: a file, an MNE Raw or Epochs, or a list of either kind.

    `events` gives each stimulus its code, or those of condensation and rarefaction, as {"a": (1, 2)}.
    `pulses` names the channel with the trigger pulses of `stimuli --sequence`, and then `events` may be left out.
    The sweeps are dealt in turn to `repeats` sub-averages. The session's `notes` count those that were dropped.
    `out` names a new folder to write the session to as well.
    """
    if not isinstance(events, Mapping | None):
        raise BiometricError(f"`events` is a {type(events).__name__}, where a mapping is needed.", events_hint())
    if not isinstance(repeats, int) or repeats < 1:
        raise BiometricError(f"Cannot make {repeats!r} sub-averages.", "give `repeats` a whole number, 1 or more.")
    records = () if record is None else (record,)
    options = ReadOptions(rate_hz, unit, records=records, channels=tuple(_listed(channels)), event_mask=event_mask)
    given = {
        "events": stimulus_codes([(name, _listed(codes)) for name, codes in (events or {}).items()]),
        "pulses": pulses,
        "event_mask": event_mask,
        "channels": options.channels,
        "reference": _listed(reference),
        "band_hz": band_hz,
        "window_ms": window_ms,
        "delay_ms": delay_ms,
        "reject_uv": reject_uv,
        "sub_averages": repeats,
        "baseline": baseline,
    }
    sources = list(source) if isinstance(source, list | tuple) else [source]
    session, counts = average_sources(sources, Expected().averaging(given), options, _path(events_file), _path(out))
    return replace(session, notes=(*session.notes, *dropped_sweeps(counts)))


def average_sources(
    sources: Sequence[Any],
    how: Averaging,
    options: ReadOptions,
    events_file: Path | None,
    out: Path | None,
    may_rename: bool = False,
) -> tuple[Session, list[Count]]:
    """The session, and what became of each stimulus's sweeps. `may_rename` is as for `average_runs`."""
    if out:
        check_new(out)
    if events_file and len(sources) > 1:
        raise BiometricError(f"One {option('events')} file cannot serve several recordings.", "average one at a time.")
    if events_file and how.pulses:
        raise BiometricError(f"{option('pulses')} and {option('events')} both give the triggers.", "choose one.")
    if options.channels:
        needed = (*options.channels, *how.reference, *([how.pulses] if how.pulses else []))
        options = replace(options, channels=tuple(dict.fromkeys(needed)))
    recordings, notes = _read(sources, replace(options, event_mask=how.event_mask), events_file)
    if events_file:
        wanted = [code for codes in how.events.values() for code in codes]
        recordings = [with_events(recording, events_file, wanted) for recording in recordings]
        if any(recording.breaks and not recording.epoch_samples for recording in recordings):
            notes.append(f"The times in {events_file} were taken to count recorded samples only, and not the gaps.")
    session, counts = average_runs(recordings, how, may_rename)
    if out:
        _write_readable(session, out)
    return replace(session, notes=(*notes, *session.notes)), counts


def _write_readable(session: Session, out: Path) -> None:
    """Reads back what it wrote. Unless that is the same session, and one that the gate can take, it is removed."""
    existed = out.exists()
    write_session(session, out)
    try:
        written = read_paths([out], ReadOptions())
        shapes = [{name: own.data.shape for name, own in each.responses.items()} for each in (session, written)]
        if shapes[0] != shapes[1]:
            raise BiometricError("Some of its stimuli or channels would be taken for something else.")
        infer_modality([written], ProtocolSpec())
    except BiometricError as error:
        shutil.rmtree(out)
        if existed:
            out.mkdir()
        raise BiometricError(
            f"This average was not written, since it could not be read again. {error}",
            f"choose another {option('window')}, plainer names for the stimuli, or another {option('channel')}.",
        ) from None


def _read(sources: Sequence[Any], options: ReadOptions, events_file: Path | None) -> tuple[list[Recording], list[str]]:
    """The samples stay where they are, to be fetched in blocks."""
    if not sources:
        raise BiometricError("No recording was given.", "give a file, or an MNE Raw.")
    if all(isinstance(source, str | os.PathLike) for source in sources):
        return read_recordings([Path(source) for source in sources], options, events_file)
    if len(set(map(id, sources))) < len(sources):
        raise BiometricError("A recording is given twice.", "give each run once, so that its sweeps count once.")
    recordings = []
    notes: list[str] = []
    for source in sources:
        name = f"The {type(source).__name__}"
        if not hasattr(source, "get_channel_types"):
            raise BiometricError(f"{name} cannot be averaged.", "give either files, or MNE Raw or Epochs objects.")
        (signal,) = select([mne_objects.convert(source, name, options, notes=notes)], options, name)
        if not isinstance(signal, Recording):
            raise BiometricError(f"{name} is an average already.", "give it to `read_session`.")
        recordings.append(signal)
        notes += left_out(signal)
    return recordings, notes


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _path(path: str | os.PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)
