"""EEGLAB sets, continuous or epoched, through MNE."""

import re
from typing import Any

import numpy as np

from biometric.readers.contents import LONGEST_RESPONSE_S, Contents, FileRecord, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.marks import Mark
from biometric.readers.parsing.source import Source, Stage
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.values.session import Array, Recording, Response


def read(source: Source, header: dict[str, Any], options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    channels, points, trials = (int(header.get(name, 1)) for name in ("nbchan", "pnts", "trials"))
    limits.check("channels", channels, limits.CHANNELS, str(source))
    limits.check("values", channels * points * trials, limits.VALUES, str(source))
    stage = Stage()
    notes = list[str]()
    if isinstance(named := header["data"], str):
        if re.search(r"[/\\:]", named):
            raise BiometricError(f"{source} names a data file in another folder.", "save it again from EEGLAB.")
        if not (data := source.beside(named, ".fdt", notes)):
            return _header_only(source, channels, points * trials, float(header["srate"]), options)
        if data.size < 4 * channels * points * trials:
            raise BiometricError(f"{source} claims more than its .fdt file holds.", "copy both files again.")
        stage.put(data, ".fdt")
    path = stage.put(source, ".set")
    marks = _marks(header.get("event", []))
    if trials > 1:
        # MNE would join the names of an epoch's events, and keep only the first one's latency.
        events = np.array([(trial * points, 0, 1) for trial in range(trials)])
        signal = mne.read_epochs_eeglab(path, events, {"unknown": 1}, verbose="error")
    else:
        signal = mne.io.read_raw_eeglab(path, verbose="error")
    record = mne_objects.convert(signal, str(source), options, 1.0, keep=stage, notes=notes, marks=marks or None)
    start_s = np.ravel(header.get("xmin", 0))
    if trials == 1 and start_s.size and start_s[0] < 0 and points <= LONGEST_RESPONSE_S * record.signal.rate_hz:
        record = _average(record, round(1000 * float(start_s[0]), 6))
    return Contents("EEGLAB", [record], tuple(notes))


def _average(record: FileRecord, start_ms: float) -> FileRecord:
    """One short trial that starts before its stimulus is an averaged response."""
    trial = record.signal
    assert isinstance(trial, Recording)
    data = trial.read()[None]
    return FileRecord.of(
        Response(data, trial.rate_hz, start_ms, trial.channels, trial.source, auxiliary=trial.auxiliary)
    )


def _marks(events: Any) -> list[Mark]:
    """Latencies count samples from 1, through all epochs. A boundary lies halfway between two samples."""
    if isinstance(events, dict):
        latencies = events.get("latency", [])
        # MATLAB 7.3 files come as one list for each field.
        if np.ndim(latencies):
            fields = zip(events.get("type", []), latencies, events.get("duration", [0] * len(latencies)))
            events = [{"type": code, "latency": at, "duration": length} for code, at, length in fields]
        else:
            events = [events]
    marks = []
    for event in events:
        latency = np.ravel(event.get("latency", []))
        if latency.size != 1 or not np.isfinite(latency[0]):
            continue
        code = str(event.get("type", ""))
        position = float(latency[0]) - 1
        duration = np.ravel(event.get("duration", []))
        lasts = duration.size == 1 and duration.dtype.kind in "iuf" and np.isfinite(duration[0])
        sample = int(np.ceil(position)) if code == "boundary" else round(position)
        marks.append(Mark(sample, code, round(float(duration[0])) if lasts else 0))
    return marks


def _header_only(source: Source, channels: int, samples: int, rate_hz: float, options: ReadOptions) -> Contents:
    """`inspect` can still describe it. Anything that needs the samples fails."""
    missing = f"{source} keeps its samples in an .fdt file, which is not beside it."

    def fetch(start: int, stop: int) -> Array:
        raise BiometricError(missing, "copy the .fdt into the same folder.")

    names = tuple(str(channel + 1) for channel in range(channels))
    recording = Recording(fetch, samples, options.rate(rate_hz, str(source)), names, str(source))
    return Contents("EEGLAB", [FileRecord(recording, None)], (missing,))
