"""What every reader takes and gives."""

import re
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Recording, Response

LONGEST_RESPONSE_S = 2.5
"""Where a format does not say which it holds, a longer signal is a recording."""
_MOST_CODES = 30
_RATE_TOLERANCE = 0.01
"""A rate that is fitted to rounded or jittered time stamps comes closer than this to the true one."""
_QUANTITY = re.compile(r"([-+]?\d{1,9}(?:[.,]\d{1,20})?)\s*(?:db.*|k?hz)?", re.IGNORECASE)
_POLARITIES = ("alternating", "condensation", "rarefaction")
_EARS = ("left", "right", "both", "binaural")


@dataclass(frozen=True)
class ReadOptions:
    """Supplies what a file does not say, overrides what it says wrongly, and picks from what it has."""

    rate_hz: float | None = None
    unit: str | None = None
    stimuli: tuple[str, ...] = ()
    records: tuple[int, ...] = ()
    channels: tuple[str, ...] = ()
    as_repeats: bool = False
    """A response's traces are sub-averages, though the file does not say so."""
    event_mask: int = 0xFFFF
    """BioSemi keeps the recorder's own state in the bits above these."""
    variable: str | None = None
    """Which array of a .mat or .npz file."""
    axes: tuple[str, ...] = ()
    """The order of an array's axes."""
    trials: bool = False
    """An array's repeats are single trials of a recording, and not sub-averages."""
    task: str | None = None
    """Which task of a BIDS data set."""
    rate_notes: list[str] | None = field(default=None, compare=False, repr=False)
    """Where `rate` puts its warnings. Each file is read with a list of its own."""

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < 1e7:
            raise BiometricError(f"A rate of {self.rate_hz:g} Hz is impossible.", f"give {option('rate')} in hertz.")

    def rate(self, declared_hz: float | None, source: str) -> float:
        """The given rate, or else the one that the file states or implies. It warns if the two differ."""
        differs = self.rate_hz and declared_hz and abs(self.rate_hz / declared_hz - 1) > _RATE_TOLERANCE
        if differs and self.rate_notes is not None:
            self.rate_notes.append(
                f"{source} has a rate of {declared_hz:.5g} Hz, but was read at {self.rate_hz:g} Hz, which changes "
                f"its latencies and frequencies. Unless its own rate is wrong, leave out {option('rate')}."
            )
        if rate_hz := self.rate_hz or declared_hz:
            return rate_hz
        raise BiometricError(
            f"{source} has no time column and does not state its rate.", f"give it with {option('rate')}."
        )


@dataclass(frozen=True)
class Acquisition:
    """What a header says of how a record was made. It tells records apart, and no analysis depends on it."""

    level_db: float | None = None
    frequency_hz: float | None = None
    polarity: str | None = None
    ear: str | None = None
    sweeps: int | None = None

    @classmethod
    def parse(
        cls, *, level: str = "", frequency: str = "", polarity: str = "", ear: str = "", sweeps: str = "", hz: float = 1
    ) -> "Acquisition":
        """From a header's cells, with `frequency` in units of `hz`.

        Only numbers and known words are kept, so an odd value stops nothing and a name goes nowhere.
        """
        return cls(
            level_db=_quantity(level),
            frequency_hz=round(hz * (_quantity(frequency) or 0), 3) or None,
            polarity=_word(polarity, _POLARITIES),
            ear=_word(ear, _EARS),
            sweeps=int(max(_quantity(sweeps) or 0, 0)) or None,
        )


def _quantity(cell: str) -> float | None:
    match = _QUANTITY.fullmatch(cell.strip().replace("−", "-"))
    return float(match[1].replace(",", ".")) if match else None


def _word(cell: str, words: tuple[str, ...]) -> str | None:
    """The word that the cell spells or abbreviates."""
    start = cell.strip(" .").casefold()
    return next((word for word in words if start and word.startswith(start)), None)


@dataclass(frozen=True)
class FileRecord:
    """One signal of a file, and the first value of its first trace as the file has it."""

    signal: Response | Recording
    first_uv: float | None
    acquisition: Acquisition = Acquisition()
    variable: str | None = None
    """Its array's name in a .mat or .npz file."""

    @classmethod
    def of(cls, signal: Response | Recording) -> "FileRecord":
        return cls(signal, float((signal.data if isinstance(signal, Response) else signal.read(0, 1)).flat[0]))

    def dated(self, date: str | None) -> "FileRecord":
        return replace(self, signal=replace(self.signal, date=date))

    def summary(self) -> dict[str, Any]:
        signal = self.signal
        common: dict[str, Any] = {"rate_hz": signal.rate_hz, "samples": signal.samples, "first_uv": self.first_uv}
        stated = asdict(self.acquisition) | {"variable": self.variable, "date": signal.date}
        common |= {key: value for key, value in stated.items() if value is not None}
        names = {"channels": len(signal.channels), "channel_names": signal.channels}
        if isinstance(signal, Response):
            holds = f"{len(signal.data)} sub-average(s)" + (", both polarities" if signal.spectral is not None else "")
            more = {"start_ms": signal.start_ms, "sub_averages": len(signal.data), "holds": holds}
            return {"kind": "response"} | common | names | more
        codes = Counter(event.code for event in signal.events)
        parts = len(signal.segments)
        holds = f"{signal.samples / signal.rate_hz:.4g} s in {parts} part(s), {codes.total()} events"
        more = {"segments": parts, "events": dict(codes.most_common(_MOST_CODES)), "holds": holds}
        return {"kind": "recording"} | common | names | more | {"samples": signal.epoch_samples or signal.samples}


@dataclass(frozen=True)
class Contents:
    format: str
    records: list[FileRecord]
    notes: tuple[str, ...] = ()
