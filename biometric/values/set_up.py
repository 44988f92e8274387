"""How sweeps became a session. A session that we averaged carries its set-up, and a gallery keeps its first one's."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

DEFAULT_BAND_HZ = (20.0, 3000.0)
"""It keeps the slow wave and any F0. The filter stops under 15 Hz, where offset, drift, blinks and alpha lie."""
STUDY_BAND_HZ = (100.0, 3000.0)
"""The FFR study's, for which its rejection limit was meant. It was the default of releases up to 0.2.0."""
SHORTEST_SLOW_WAVE_MS = 1000 / DEFAULT_BAND_HZ[0]
"""A shorter window, such as a click ABR's, holds no slow wave."""


@dataclass(frozen=True)
class SetUp:
    channels: tuple[str, ...]
    reference: tuple[str, ...]
    band_hz: tuple[float, float]
    delay_ms: float
    reject_uv: float
    baseline: bool
    events: tuple[tuple[str, tuple[str, ...]], ...]
    """Each stimulus, with its trigger codes."""
    pulses: str | None
    """The channel with the trigger pulses."""
    event_mask: int

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"events": dict(self.events)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """It raises ValueError, TypeError, KeyError or AttributeError for anything that is no set-up."""
        low_hz, high_hz = map(float, stored["band_hz"])
        return cls(
            tuple(map(str, stored["channels"])),
            tuple(map(str, stored["reference"])),
            (low_hz, high_hz),
            float(stored["delay_ms"]),
            float(stored["reject_uv"]),
            bool(stored["baseline"]),
            tuple((str(name), tuple(map(str, codes))) for name, codes in stored["events"].items()),
            None if stored["pulses"] is None else str(stored["pulses"]),
            int(stored["event_mask"]),
        )

    def __str__(self) -> str:
        reference = f" against {', '.join(self.reference)}" if self.reference else ""
        triggers = f"; pulses on {self.pulses}" if self.pulses else ""
        return (
            f"{', '.join(self.channels)}{reference}; {self.band_hz[0]:g} to {self.band_hz[1]:g} Hz; "
            f"delay {self.delay_ms:g} ms; rejection at {self.reject_uv:g} µV{triggers}"
        )
