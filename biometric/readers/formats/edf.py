"""EDF and BDF, through MNE. The header's sizes and units are checked here first; its patient field is skipped."""

from biometric import limits
from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.readers.parsing.units import known_scale

_BLOCK = 256
# MNE takes any other unit for volts.
_MNE_UV = {"µV": 1.0, "\x83\xcaV": 1.0, "uV": 1.0, "mV": 1e3}


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    name = "BDF" if source.head[0] == 255 else "EDF"
    stage = Stage()
    notes = list[str]()
    with parsing(source, name):
        units = _check_header(source, 3 if name == "BDF" else 2, notes)
        load = mne.io.read_raw_bdf if name == "BDF" else mne.io.read_raw_edf
        path = stage.put(source, f".{name.lower()}")
        try:
            raw = load(path, verbose="error")
        except Exception:
            raw = load(path, encoding="latin-1", verbose="error")
        stored = {channel: _MNE_UV.get(unit, 1e6) for channel, unit in zip(raw.ch_names, units, strict=True)}
        true = {channel: _scale(unit) for channel, unit in zip(raw.ch_names, units)}
        signals = [channel for channel, kind in zip(raw.ch_names, raw.get_channel_types()) if kind != "stim"]
        if not options.unit and (odd := [channel for channel in signals if true[channel] is None]):
            found = ", ".join(sorted({repr(units[raw.ch_names.index(channel)]) for channel in odd}))
            if len(odd) == len(signals):
                raise BiometricError(f"{source}: the unit {found} is unknown.", "give --unit: V, mV, uV or nV.")
            notes.append(f"{source}: left out {', '.join(odd)}, whose unit {found} is no known voltage.")
        record = mne_objects.convert(raw, str(source), options, stored, true, keep=stage)
    return Contents(name, [record], tuple(notes))


def _scale(unit: str) -> float | None:
    return _MNE_UV.get(unit) or known_scale(unit) or known_scale(unit.encode("latin-1").decode(errors="replace"))


def _check_header(source: Source, sample_bytes: int, notes: list[str]) -> list[str]:
    """The unit of each signal that is not annotations."""
    declared = int(source.head[236:244].rstrip(b"\0"))
    count = int(source.head[252:256].rstrip(b"\0"))
    limits.check("channels", count, limits.CHANNELS, str(source))
    with source.open() as file:
        header = file.read(_BLOCK * (max(count, 0) + 1))[_BLOCK:]

    def field(offset: int, width: int) -> list[str]:
        return [header[offset * count + width * k :][:width].strip().decode("latin-1") for k in range(count)]

    record_bytes = sample_bytes * sum(int(text.rstrip("\0")) for text in field(216, 8))
    held = (source.size - _BLOCK * (count + 1)) // record_bytes
    if held < 1:
        raise BiometricError(f"{source} claims more than it holds: not one record is whole.", "copy it again.")
    if held != declared:
        stated = "does not count its records" if declared < 0 else f"declares {declared} records"
        notes.append(f"{source} {stated}; the {held} whole records that it holds were read.")
    if source.head[192:197] in (b"EDF+D", b"BDF+D"):
        notes.append(f"{source} may have gaps in time. Its records were read end to end, so events may be misplaced.")
    return [unit for label, unit in zip(field(0, 16), field(96, 8)) if not label.endswith("DF Annotations")]
