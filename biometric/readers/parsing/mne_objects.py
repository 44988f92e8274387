"""MNE's Raw, Epochs and Evoked, as our own values. Voltages other than EEG are kept, and marked as auxiliary."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from biometric.readers.contents import FileRecord, ReadOptions
from biometric.readers.parsing import dates
from biometric.readers.parsing.marks import Mark, bad_spans
from biometric.readers.parsing.mne_triggers import read_triggers
from biometric.readers.parsing.source import parsing
from biometric.readers.parsing.triggers import is_trigger_name, plain_code
from biometric.readers.parsing.units import scale
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array, Event, Recording, Response

_KINDS = ("eeg", "seeg", "ecog")
_AUXILIARY_KINDS = ("ecg", "eog", "emg", "bio", "misc")
_FIFF_VOLTS = 107
_SKIP = "BAD_ACQ_SKIP"
_JOINS = re.compile(r"(bad |edge )?boundary|new segment/.*", re.IGNORECASE)


def convert(
    signal: Any,
    source: str,
    options: ReadOptions,
    stored_uv: Mapping[str, float] | float = 1e6,
    true_uv: Mapping[str, float | None] | None = None,
    keep: object = None,
    *,
    notes: list[str] | None = None,
    marks: Sequence[Mark] | None = None,
    triggers: Callable[[], list[Event]] | None = None,
) -> FileRecord:
    """`stored_uv` is the microvolts that MNE took one stored unit for, and `true_uv` what it is (None: no voltage).

    `keep` is held for as long as the samples may still be read. `marks` take the place of MNE's annotations,
    and `triggers` of its trigger channel.
    """
    import mne

    notes = [] if notes is None else notes
    picks = []
    gains = []
    auxiliary = []
    to_stored = {}
    for place, (name, kind) in enumerate(zip(signal.ch_names, signal.get_channel_types())):
        stored = stored_uv[name] if isinstance(stored_uv, Mapping) else stored_uv
        to_stored[name] = 1e6 / stored
        true: float | None = stored
        if options.unit:
            true = scale(options.unit, option("unit"))
        elif true_uv is not None:
            true = true_uv[name]
        is_auxiliary = kind in _AUXILIARY_KINDS and signal.info["chs"][place]["unit"] == _FIFF_VOLTS
        if true is None or not (kind in _KINDS or is_auxiliary) or name.casefold() in ("status", "trigger"):
            continue
        picks.append(place)
        gains.append(1e6 * true / stored)
        if is_auxiliary or is_trigger_name(name):
            auxiliary.append(name)
    if not picks or (len(picks) == len(auxiliary) and not options.channels):
        raise BiometricError(f"{source} has no EEG channel.", "mark its channels as EEG, and save it again.")
    names = tuple(signal.ch_names[place] for place in picks)
    bads = [name for name in signal.info["bads"] if name in names and name not in auxiliary]
    auxiliary += bads
    asked = [name for name in bads if name.casefold() in map(str.casefold, options.channels or ())]
    if used := (bads if len(auxiliary) == len(names) else asked):
        notes.append(f"{source} marks {', '.join(used)} as bad. Check the electrode before you trust the result.")
    gain = np.array(gains)[:, None]
    rate_hz = options.rate(float(signal.info["sfreq"]), source)
    date = dates.of_day(signal.info["meas_date"])
    if isinstance(signal, mne.Evoked):
        start_ms = round(1000 * float(signal.times[0]), 6)
        data = signal.data[None, picks] * gain
        return FileRecord.of(Response(data, rate_hz, start_ms, names, source, auxiliary=tuple(auxiliary), date=date))
    if isinstance(signal, mne.BaseEpochs):
        data = signal.get_data(picks, verbose="error") * gain
        epochs = _from_epochs(signal, data, rate_hz, names, source, marks)
        return FileRecord.of(replace(epochs, auxiliary=tuple(auxiliary), date=date))

    def fetch(start: int, stop: int, keep: object = keep) -> Array:
        with parsing(source, "recording"):
            return signal.get_data(picks, start, stop, verbose="error") * gain

    samples = int(signal.n_times)
    annotated, skips = _annotations(signal)
    marks = annotated if marks is None else marks
    joins = {mark.sample for mark in marks if _JOINS.fullmatch(mark.code)}
    joins |= {edge for skip in skips for edge in (skip.start, skip.stop)}
    breaks = tuple(sorted(join for join in joins if 0 < join < samples))
    if skips:
        lost_s = sum(map(len, skips)) / rate_hz
        notes.append(f"{source} has {len(skips)} pause(s), in which {lost_s:.4g} s were lost. No sweep spans one.")

    def is_recorded(event: Event) -> bool:
        return 0 <= event.sample < samples and not any(event.sample in skip for skip in skips)

    noted = [Event(mark.sample, plain_code(mark.code)) for mark in marks if not _JOINS.fullmatch(mark.code)]
    inside = [event for event in noted if is_recorded(event)]
    if outside := len(noted) - len(inside):
        notes.append(f"{source}: {outside} of its {len(noted)} events lie outside the recording, and were left out.")

    def find_events(keep: object = keep) -> list[Event]:
        with parsing(source, "recording"):
            pulses = triggers() if triggers else read_triggers(signal, options.event_mask, source, to_stored)
        # Some files hold each trigger as an annotation too.
        return sorted({*inside, *pulses})

    recording = Recording(fetch, samples, rate_hz, names, source, find_events, breaks)
    if bad := bad_spans(marks, samples):
        notes.append(f"{source} marks {len(bad)} span(s) as bad. Sweeps and windows that touch one are rejected.")
    recording = replace(recording, bad_spans=bad, date=date)
    return FileRecord.of(replace(recording, first_sample=int(signal.first_samp), auxiliary=tuple(auxiliary)))


def _annotations(raw: Any) -> tuple[list[Mark], list[range]]:
    """Its marks, and the samples that MNE filled with zeros where acquisition paused."""
    marks = []
    skips = []
    for annotation in raw.annotations:
        start = round(float(annotation["onset"] - raw.first_time) * raw.info["sfreq"])
        length = round(float(np.nan_to_num(annotation["duration"])) * raw.info["sfreq"])
        if annotation["description"] == _SKIP:
            skips.append(range(start, start + length))
        else:
            marks.append(Mark(start, str(annotation["description"]), length))
    # A skip that was saved as an annotation is found again in the data.
    return marks, list(dict.fromkeys(skips))


def _from_epochs(
    epochs: Any, data: Array, rate_hz: float, names: tuple[str, ...], source: str, marks: Sequence[Mark] | None
) -> Recording:
    limits.check("values", data.size, limits.VALUES, source)
    length = data.shape[-1]
    zero = -round(float(epochs.times[0]) * epochs.info["sfreq"])
    if marks is None:
        codes = {number: _merged_codes(name, epochs.event_id) for name, number in epochs.event_id.items()}
        numbers = epochs.events[:, 2]
        events = [Event(k * length + zero, code) for k, number in enumerate(numbers) for code in codes[number]]
    else:
        events = [Event(mark.sample, plain_code(mark.code)) for mark in marks]
        # Where epochs overlap, one also holds its neighbour's stimulus, which must not count twice.
        locking = {event.code for event in events if event.sample % length == zero}
        events = [event for event in events if event.sample % length == zero or event.code not in locking]
    recording = Recording.of(
        np.hstack(list(data)), rate_hz, names, source, events, range(length, len(data) * length, length)
    )
    return replace(recording, epoch_samples=length, bad_spans=bad_spans(marks or (), recording.samples))


def _merged_codes(name: str, known: Mapping[str, int]) -> list[str]:
    """MNE joins an epoch's events as `1/button`, but also names one condition `left/loud`."""
    parts = name.split("/")
    if any(part in known for part in parts) or plain_code(parts[0]).isdigit():
        return [plain_code(part) for part in parts]
    return [plain_code(name)]
