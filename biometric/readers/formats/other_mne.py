"""GDF, Neuroscan and ANT .cnt, EGI, Nihon Kohden, Persyst and Curry, through MNE, which sees only staged files."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.formats import neuroscan
from biometric.readers.parsing import dates, mne_objects, neuroscan_width
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.readers.parsing.text import decode
from biometric.readers.parsing.text_headers import setting, without_sections
from biometric.readers.parsing.units import known_scale
from biometric.support import limits
from biometric.support.errors import BiometricError, MissingExtraError, require
from biometric.support.hints import option

_EGI_START = struct.Struct(">i6h")
_CURRY_8 = (".cdt", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")
_CURRY_7 = (".dat", ".dap", ".rs3", ".cef", ".ceo")
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


@dataclass(frozen=True)
class _Format:
    name: str
    matches: Callable[[Source], object]
    load: Callable[[Any, Source, Stage, list[str]], Any]
    """Takes `mne.io`, and gives a Raw."""
    packages: tuple[str, ...] = ()
    date: Callable[[Source], str | None] | None = None
    """Where MNE would guess at the date, shift it by the time zone, or not see it."""


def recognises(source: Source) -> bool:
    return any(kind.matches(source) for kind in _FORMATS)


def read(source: Source, options: ReadOptions) -> Contents:
    kind = next(kind for kind in _FORMATS if kind.matches(source))
    require("eeg", "mne")
    import mne

    if missing := [package for package in kind.packages if not find_spec(package)]:
        from biometric.support.installation import install_command

        raise MissingExtraError(
            f"{source} is in {kind.name}'s format, for which MNE needs {', '.join(missing)}.",
            f"run: {install_command(*missing)}",
        )
    stage = Stage()
    notes = list[str]()
    with parsing(source, f"{kind.name} file"), mne.use_log_level("error"):
        raw = kind.load(mne.io, _bounded(source), stage, notes)
        stored, true = _gdf_units(source, raw, options, notes) if kind.name == "GDF" else (1e6, None)
        record = mne_objects.convert(raw, str(source), options, stored, true, keep=stage, notes=notes)
        # A header that claims too many samples should fail now, and not halfway through the work.
        raw.get_data([0], raw.n_times - 1, raw.n_times)
    if kind.date:
        record = record.dated(kind.date(source))
    return Contents(kind.name, [record], tuple(notes))


def _bounded(source: Source) -> Source:
    limits.check("bytes", source.size, limits.MEMORY_BYTES, str(source))
    return source


def _stage_siblings(source: Source, stem: str, suffixes: tuple[str, ...], stage: Stage) -> dict[str, Any]:
    """The staged path of each suffix that is there, in either case."""
    staged = {}
    for suffix in suffixes:
        paths = (source.path.with_name(stem + spelling) for spelling in (suffix, suffix.lower(), suffix.upper()))
        if path := next((path for path in paths if path.is_file()), None):
            staged[suffix] = stage.put(_bounded(Source(path)), suffix)
    return staged


def _gdf_channels(source: Source) -> int:
    return struct.unpack_from("<I" if source.head.startswith(b"GDF 1") else "<H", source.head, 252)[0]


def _gdf(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    limits.check("channels", _gdf_channels(source), limits.CHANNELS, str(source))
    raw = io.read_raw_gdf(stage.put(source, ".gdf"))
    if raw.n_times > source.size:
        raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
    if len(set(raw._raw_extras[0]["n_samps"])) > 1:
        # MNE resamples slower channels rightly only when it has the whole of them.
        limits.check("values", len(raw.ch_names) * int(raw.n_times), limits.VALUES, str(source))
        raw.load_data()
    return raw


def _gdf_units(source: Source, raw: Any, options: ReadOptions, notes: list[str]) -> tuple[Any, Any]:
    """The microvolts that MNE took each channel's unit for, and what it is. MNE takes most units for volts."""
    count = _gdf_channels(source)
    width = 8 if source.head.startswith(b"GDF 1") else 6
    with source.open() as file:
        file.seek(256 + 96 * count)
        units = [decode(file.read(width).split(b"\0")[0]) for _ in range(count)]
        if width == 6:
            codes = struct.unpack(f"<{count}H", file.read(2 * count))
            units = [_GDF_UNITS.get(code, unit) for code, unit in zip(codes, units)]
    stored = dict(zip(raw.ch_names, 1e6 * raw._raw_extras[0]["units"], strict=True))
    true = dict(zip(raw.ch_names, map(known_scale, units), strict=True))
    if not options.unit and (odd := [name for name, scale in true.items() if scale is None]):
        if len(odd) == count:
            raise BiometricError(
                f"{source} names no known voltage as its unit.", f"give {option('unit')}: V, mV, uV or nV."
            )
        notes.append(f"{source}: left out {', '.join(odd)}, whose unit is no known voltage.")
    return stored, true


def _is_neuroscan(source: Source) -> bool:
    """An average has the same header, but no table of events after its samples."""
    suffix = source.path.suffix.lower()
    if not source.head.startswith(b"Version 3.0") or len(source.head) < 900 or suffix == ".avg":
        return False
    span = neuroscan_width.data_span(source)
    return suffix in (".cnt", ".eeg") or span.start < span.stop < source.size


def _neuroscan(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    if source.path.suffix.lower() == ".eeg":
        raise BiometricError(f"{source} holds Neuroscan's epochs, which cannot be read.", "export a .cnt or an .avg.")
    data_format = neuroscan_width.sample_format(source)
    return io.read_raw_cnt(stage.put(source, ".cnt"), data_format=data_format, recompute_n_samples=True)


def _is_ant(source: Source) -> bool:
    return source.head.startswith((b"RIFF", b"RF64")) and b"CNT " in source.head[8:16]


def _ant(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    _stage_siblings(source, source.path.stem, (".evt", ".trg", ".seg"), stage)
    return io.read_raw_ant(stage.put(source, ".cnt"))


def _is_egi(source: Source) -> bool:
    if len(source.head) < _EGI_START.size:
        return False
    version, year, month, day, *_ = _EGI_START.unpack_from(source.head)
    is_dated = 1900 < year < 2200 and 0 <= month <= 12 and 0 <= day <= 31
    return 2 <= version <= 7 and (is_dated or source.path.suffix.lower() == ".raw")


def _egi(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    version = _EGI_START.unpack_from(source.head)[0]
    if version % 2:
        raise BiometricError(f"{source} is segmented EGI, which cannot be read.", "export it as continuous .raw.")
    channels, samples, codes = struct.unpack_from(">H6xIH", source.head, 22)
    limits.check("channels", channels + codes, limits.CHANNELS, str(source))
    if 2 * samples * (channels + codes) > source.size:
        raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
    return io.read_raw_egi(stage.put(source, ".raw"))


def _egi_date(source: Source) -> str | None:
    _, year, month, day, *_ = _EGI_START.unpack_from(source.head)
    return dates.of_numbers(year, month, day)


def _is_nihon(source: Source) -> object:
    return re.match(rb"(EEG-\d{4}|QI-403|DAE-2100)[A-Z ]+V\d\d\.\d\d", source.head)


def _nihon(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    if source.path.suffix.lower() in (".pnt", ".log"):
        raise BiometricError(f"{source} holds only Nihon Kohden's notes.", "give the .EEG file.")
    _stage_siblings(source, source.path.stem, (".PNT", ".21E", ".LOG"), stage)
    return io.read_raw_nihon(stage.put(source, ".EEG"))


def _is_persyst(source: Source) -> object:
    return re.search(rb"(?im)^(\xef\xbb\xbf)?\[FileInfo\]", source.head) and b"waveformcount" in source.head.lower()


def _persyst(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    header = decode(source.whole())
    if not (data := source.beside(setting(header, "File"), ".dat", notes)):
        raise BiometricError(f"The data file of {source} is not beside it.", "copy the .dat into the same folder.")
    limits.check("channels", int(setting(header, "WaveformCount")), limits.CHANNELS, str(source))
    staged = stage.put(_bounded(data), ".dat")
    header = re.sub(r"(?im)^[ \t]*File[ \t]*=.*$", f"File={staged.name}", without_sections(header, "Patient"))
    header += "[Patient]\nFirst=\nMiddle=\nLast=\nSex=\nHand=\nBirthDate=01/01/70\n"
    header += "TestDate=01/01/2000\nTestTime=00:00:00\n"
    return io.read_raw_persyst(stage.put(Source(source.path, header.encode()), ".lay"))


def _persyst_date(source: Source) -> str | None:
    return dates.of_text(setting(decode(source.whole()), "TestDate"))


def _is_curry(source: Source) -> bool:
    if source.path.suffix.lower() == ".dat":
        return source.path.with_suffix(".dap").is_file()
    return source.path.name.lower().endswith((".cdt", ".cdt.dpa", ".cdt.dpo", ".dap"))


def _curry(io: Any, source: Source, stage: Stage, notes: list[str]) -> Any:
    stem = re.sub(r"(?i)\.(cdt(\.dp[ao])?|da[pt])$", "", source.path.name)
    suffixes = _CURRY_7 if source.path.suffix.lower() in _CURRY_7 else _CURRY_8
    staged = _stage_siblings(source, stem, suffixes, stage)
    if suffixes[0] not in staged or len(staged) < 2:
        raise BiometricError(f"{source} is only one of Curry's files.", "copy data and header into the same folder.")
    return io.read_raw_curry(staged[suffixes[0]])


_FORMATS = (
    _Format("GDF", lambda source: re.match(rb"GDF [123]\.\d", source.head), _gdf),
    _Format("Neuroscan", _is_neuroscan, _neuroscan, date=neuroscan.start_date),
    _Format("ANT", _is_ant, _ant, ("antio",)),
    _Format("EGI", _is_egi, _egi, date=_egi_date),
    _Format("Nihon Kohden", _is_nihon, _nihon),
    _Format("Persyst", _is_persyst, _persyst, date=_persyst_date),
    _Format("Curry", _is_curry, _curry, ("curryreader",)),
)
