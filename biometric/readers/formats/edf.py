"""EDF and BDF, through MNE. The header's sizes, units and rates are checked here first."""

import codecs
from collections.abc import Callable
from functools import partial
from statistics import mode
from typing import Any

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.edf_annotations import read_marks
from biometric.readers.parsing.edf_header import Header, Signal, is_bdf, start_date
from biometric.readers.parsing.mixed_rates import choose_channels
from biometric.readers.parsing.mne_triggers import read_triggers
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.readers.parsing.triggers import is_trigger_name
from biometric.readers.parsing.units import known_scale
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.support.hints import option
from biometric.values.session import Event

# MNE takes any other unit for volts.
_MNE_UV = {"µV": 1.0, "\x83\xcaV": 1.0, "uV": 1.0, "mV": 1e3}


def recognises(source: Source) -> bool:
    """A table padded with spaces may begin as EDF does, but it has line breaks."""
    header = source.head.removeprefix(codecs.BOM_UTF8)[:256]
    is_one_line = b"\n" not in header and b"\r" not in header
    if header.startswith(b"\xffBIOSEMI") or (header.startswith(b"0       ") and is_one_line):
        return True
    # Whatever the version field holds, a header states its own size: 256 bytes, and as many for each signal.
    size, signals = header[184:192].strip(b"\0 "), header[252:256].strip(b"\0 ")
    return size.isdigit() and signals.isdigit() and int(size) == 256 * (int(signals) + 1) and is_one_line


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    name = "BDF" if is_bdf(source) else "EDF"
    stage = Stage()
    notes = list[str]()
    with parsing(source, name):
        header = Header.of(source)
        records = _count_records(source, header, notes)
        raw, load = _open(source, header, name, stage)
        signals = dict(zip(raw.ch_names, (s for s in header.signals if not s.is_annotations), strict=True))
        stored = {channel: _MNE_UV.get(signal.unit, 1e6) for channel, signal in signals.items()}
        true = {channel: _scale(signal.unit) for channel, signal in signals.items()}
        lengths = {channel: signal.record_samples * records for channel, signal in signals.items()}
        voltages = _voltages(signals, options, str(source), notes)
        if len(set(lengths.values())) > 1:
            kept = choose_channels({channel: lengths[channel] for channel in voltages}, options, str(source), notes)
            # MNE resamples slower channels rightly only when it has the whole of them.
            resampled = len({lengths[channel] for channel in kept}) > 1
            raw = load(exclude=[channel for channel in signals if channel not in kept], preload=resampled)
        marks = read_marks(source, header, raw.n_times // records, notes)

        def triggers() -> list[Event]:
            gains = {channel: 1e6 / stored[channel] for channel in signals}
            named = [channel for channel in signals if is_trigger_name(channel)]
            if not named:
                return []
            length = mode(lengths[channel] for channel in named)
            others = [channel for channel in signals if channel not in named or lengths[channel] != length]
            events = read_triggers(load(exclude=others), options.event_mask, str(source), gains)
            return [Event(event.sample * int(raw.n_times) // length, event.code) for event in events]

        record = mne_objects.convert(
            raw, str(source), options, stored, true, keep=stage, notes=notes, marks=marks, triggers=triggers
        )
    return Contents(name, [record.dated(start_date(source))], tuple(notes))


def _open(source: Source, header: Header, name: str, stage: Stage) -> tuple[Any, Callable[..., Any]]:
    """All its channels, and a way to open it again with fewer."""
    import mne

    reader = mne.io.read_raw_bdf if name == "BDF" else mne.io.read_raw_edf
    # MNE truncates an EDF's trigger levels, so that 0.9999 would be no trigger.
    stim_channel = "auto" if name == "BDF" else None
    load = partial(reader, stim_channel=stim_channel, encoding="latin-1", exclude_after_unique=True, verbose="error")
    path = stage.put(source, f".{name.lower()}")
    try:
        raw = load(path)
    except Exception:
        path = stage.put_with_header(source, f"-plain.{name.lower()}", header.plain(source))
        raw = load(path)
    return raw, partial(load, path)


def _voltages(signals: dict[str, Signal], options: ReadOptions, source: str, notes: list[str]) -> list[str]:
    channels = [channel for channel in signals if not is_trigger_name(channel)]
    odd = [channel for channel in channels if _scale(signals[channel].unit) is None]
    if options.unit or not odd:
        return channels
    found = ", ".join(sorted({repr(signals[channel].unit) for channel in odd}))
    if len(odd) == len(channels):
        raise BiometricError(f"{source}: the unit {found} is unknown.", f"give {option('unit')}: V, mV, uV or nV.")
    notes.append(f"{source}: left out {', '.join(odd)}, whose unit {found} is no known voltage.")
    return [channel for channel in channels if channel not in odd]


def _scale(unit: str) -> float | None:
    stored = unit.encode("latin-1").rstrip(b"\0")
    return _MNE_UV.get(unit) or known_scale(stored.decode("latin-1")) or known_scale(stored.decode(errors="replace"))


def _count_records(source: Source, header: Header, notes: list[str]) -> int:
    held = header.whole_records(source)
    declared = header.declared_records
    if held < 1:
        raise BiometricError(f"{source} claims more than it holds: not one record is whole.", "copy it again.")
    limits.check("bytes in a record", header.record_bytes, limits.MEMORY_BYTES, str(source))
    if held != declared:
        stated = "does not count its records" if declared < 0 else f"declares {declared} records"
        notes.append(f"{source} {stated}; the {held} whole records that it holds were read.")
    return held
