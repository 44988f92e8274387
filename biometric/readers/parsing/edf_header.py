"""The fields of an EDF or BDF header that place its samples, and its start date. The patient's fields are skipped."""

import re
from dataclasses import dataclass

from biometric.readers.parsing import dates
from biometric.readers.parsing.source import Source
from biometric.support import limits
from biometric.support.errors import BiometricError

_BLOCK = 256
# Each is the bytes of the fields before it, and its own, for one signal.
_LABEL = (0, 16)
_UNIT = (96, 8)
_FILTERS = (136, 80)
_SAMPLES = (216, 8)
_RESERVED = (224, 32)


def is_bdf(source: Source) -> bool:
    """By the version field or, where that is neither format's, by the reserved field."""
    if source.head.startswith((b"\xff", b"0       ")):
        return source.head[0] == 255
    return source.head[1:8] == b"BIOSEMI" or source.head[192:].startswith((b"24BIT", b"BDF+"))


def start_date(source: Source) -> str | None:
    """EDF+ gives the whole year in its recording field. EDF's own dd.mm.yy runs from 1985 to 2084."""
    if stated := re.match(rb"Startdate (\d\d?-[A-Za-z]{3}-\d{4})", source.head[88:168]):
        return dates.of_text(stated[1].decode())
    if not (stated := re.fullmatch(rb"([ \d]\d)\.([ \d]\d)\.([ \d]\d)", source.head[168:176])):
        return None
    day, month, year = map(int, stated.groups())
    return dates.of_numbers(year + (1900 if year >= 85 else 2000), month, day)


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    record_samples: int

    @property
    def is_annotations(self) -> bool:
        return self.label.endswith("DF Annotations")


@dataclass(frozen=True)
class Header:
    signals: tuple[Signal, ...]
    sample_bytes: int
    record_s: float
    declared_records: int
    discontinuous: bool

    @classmethod
    def of(cls, source: Source) -> "Header":
        count = int(source.head[252:256].rstrip(b"\0"))
        limits.check("channels", count, limits.CHANNELS, str(source))
        with source.open() as file:
            fields = file.read(_BLOCK * (max(count, 0) + 1))[_BLOCK:]

        def field(offset: int, width: int) -> list[str]:
            return [fields[offset * count + width * k :][:width].strip().decode("latin-1") for k in range(count)]

        samples = [int(text.rstrip("\0")) for text in field(*_SAMPLES)]
        if min(samples) < 0:
            raise BiometricError(f"{source} declares a negative number of samples.", "export it again.")
        declared = source.head[236:244].strip(b"\0 ")
        return cls(
            signals=tuple(map(Signal, field(*_LABEL), field(*_UNIT), samples)),
            sample_bytes=3 if is_bdf(source) else 2,
            record_s=float(source.head[244:252].rstrip(b"\0").replace(b",", b".")) or 1.0,
            declared_records=int(declared) if declared.isdigit() else -1,
            discontinuous=source.head[192:197] in (b"EDF+D", b"BDF+D"),
        )

    @property
    def size(self) -> int:
        return _BLOCK * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.record_samples for signal in self.signals)

    def whole_records(self, source: Source) -> int:
        return (source.size - self.size) // self.record_bytes

    def plain(self, source: Source) -> bytes:
        """The header with plain values in every field that we do not need."""
        with source.open() as file:
            header = bytearray(file.read(self.size))
        header[8:184] = b"X".ljust(160) + b"01.01.8500.00.00"
        header[184:192] = b"%-8d" % self.size
        header[236:244] = b"%-8d" % self.whole_records(source)
        header[244:252] = header[244:252].replace(b",", b".")
        count = len(self.signals)
        for offset, width in (_FILTERS, _RESERVED):
            start = _BLOCK + offset * count
            header[start : start + width * count] = b" " * (width * count)
        return bytes(header)
