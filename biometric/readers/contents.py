"""What every reader takes and gives."""

from dataclasses import dataclass
from typing import Any

from biometric.errors import BiometricError
from biometric.session import Response


@dataclass(frozen=True)
class ReadOptions:
    """Supplies what a file does not say, and overrides what it says wrongly."""

    rate_hz: float | None = None
    unit: str | None = None
    stimuli: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < 1e7:
            raise BiometricError(f"A rate of {self.rate_hz:g} Hz is impossible.", "give --rate in hertz.")

    def rate(self, declared_hz: float | None, source: str) -> float:
        if rate_hz := self.rate_hz or declared_hz:
            return rate_hz
        raise BiometricError(f"{source} has no time column and does not state its rate.", "give it with --rate.")


@dataclass(frozen=True)
class Record:
    """One signal of a file, and the first value of its first trace as the file has it."""

    signal: Response
    first_uv: float

    def summary(self) -> dict[str, Any]:
        signal = self.signal
        return {
            "kind": "response",
            "rate_hz": signal.rate_hz,
            "samples": signal.samples,
            "channels": len(signal.channels),
            "channel_names": signal.channels,
            "first_uv": self.first_uv,
            "start_ms": signal.start_ms,
            "sub_averages": len(signal.data),
            "holds": f"{len(signal.data)} sub-average(s)"
            + (", both polarities" if signal.spectral is not None else ""),
        }


@dataclass(frozen=True)
class Contents:
    format: str
    records: list[Record]
    notes: tuple[str, ...] = ()
