"""MNE's Raw, Epochs and Evoked, as our own values. Only EEG channels are kept."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from biometric import limits
from biometric.errors import BiometricError
from biometric.readers.contents import FileRecord, ReadOptions
from biometric.readers.parsing.source import parsing
from biometric.readers.parsing.units import scale
from biometric.session import Array, Event, Recording, Response

_KINDS = ("eeg", "seeg", "ecog")
_BLOCK = 1 << 19
_JOINS = re.compile(r"(bad |edge )?boundary|new segment/.*", re.IGNORECASE)


def convert(
    signal: Any,
    source: str,
    options: ReadOptions,
    stored_uv: Mapping[str, float] | float = 1e6,
    true_uv: Mapping[str, float | None] | None = None,
    keep: object = None,
) -> FileRecord:
    """`stored_uv` is the microvolts that MNE took one stored unit for, and `true_uv` what it is (None: no voltage).

    `keep` is held for as long as the samples may still be read.
    """
    import mne

    picks = []
    gains = []
    for place, (name, kind) in enumerate(zip(signal.ch_names, signal.get_channel_types())):
        stored = stored_uv[name] if isinstance(stored_uv, Mapping) else stored_uv
        true: float | None = stored
        if options.unit:
            true = scale(options.unit, "--unit")
        elif true_uv is not None:
            true = true_uv[name]
        if kind in _KINDS and true is not None:
            picks.append(place)
            gains.append(1e6 * true / stored)
    if not picks:
        raise BiometricError(f"{source} has no EEG channel.", "mark its channels as EEG, and save it again.")
    names = tuple(signal.ch_names[place] for place in picks)
    gain = np.array(gains)[:, None]
    rate_hz = options.rate(float(signal.info["sfreq"]), source)
    if isinstance(signal, mne.Evoked):
        start_ms = round(1000 * float(signal.times[0]), 6)
        return FileRecord.of(Response(signal.data[None, picks] * gain, rate_hz, start_ms, names, source))
    if isinstance(signal, mne.BaseEpochs):
        return FileRecord.of(
            _from_epochs(signal, signal.get_data(picks, verbose="error") * gain, rate_hz, names, source)
        )

    def fetch(start: int, stop: int, keep: object = keep) -> Array:
        with parsing(source, "recording"):
            return signal.get_data(picks, start, stop, verbose="error") * gain

    marks = signal.annotations
    samples = signal.time_as_index(marks.onset - signal.first_time, use_rounding=True).tolist() if len(marks) else []
    noted = [Event(sample, _code(text)) for sample, text in zip(samples, marks.description.tolist())]
    breaks = sorted({e.sample for e in noted if _JOINS.fullmatch(e.code) and 0 < e.sample < signal.n_times})

    def find_events(keep: object = keep) -> list[Event]:
        with parsing(source, "recording"):
            return sorted([e for e in noted if not _JOINS.fullmatch(e.code)] + _triggers(signal, options.event_mask))

    recording = Recording(fetch, int(signal.n_times), rate_hz, names, source, find_events, tuple(breaks))
    return FileRecord.of(replace(recording, first_sample=int(signal.first_samp)))


def _from_epochs(epochs: Any, data: Array, rate_hz: float, names: tuple[str, ...], source: str) -> Recording:
    limits.check("values", data.size, limits.VALUES, source)
    length = data.shape[-1]
    codes = {code: name for name, code in epochs.event_id.items()}
    zero = -round(float(epochs.times[0]) * epochs.info["sfreq"])
    events = [Event(k * length + zero, _code(codes[code])) for k, code in enumerate(epochs.events[:, 2])]
    recording = Recording.of(
        np.hstack(list(data)), rate_hz, names, source, events, range(length, len(data) * length, length)
    )
    return replace(recording, epoch_samples=length)


def _code(description: str) -> str:
    """BrainVision's `Stimulus/S  8` is trigger 8."""
    return found[1] if (found := re.fullmatch(r"(?:Stimulus/)?S\s*(\d+)", description)) else description


def _triggers(raw: Any, mask: int) -> list[Event]:
    """Where the trigger channel changes to anything but zero. Its level at the start is a state, not an event."""
    channels = [name for name, kind in zip(raw.ch_names, raw.get_channel_types()) if kind == "stim"]
    summed = [name for name in ("STI101", "STI 014", "Status") if name in channels]
    if not channels:
        return []
    events = []
    for start in range(0, raw.n_times - 1, _BLOCK):
        levels = raw.get_data([(summed or channels)[0]], start, min(start + _BLOCK + 1, raw.n_times), verbose="error")
        codes = np.rint(levels[0]).astype(np.int64) & mask
        changes = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] != 0)) + 1
        events += [Event(start + change, str(codes[change])) for change in changes.tolist()]
    return events
