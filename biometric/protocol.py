"""What makes sessions comparable, and a session once it has been made so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from biometric.errors import BiometricError
from biometric.session import Array, Session


@dataclass(frozen=True)
class Protocol:
    """Stimuli with their F0s (None where there is no steady one), channels, rate and window."""

    stimuli: tuple[str, ...]
    f0_hz: tuple[float | None, ...]
    channels: tuple[str, ...]
    rate_hz: float
    start_ms: float
    samples: int

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        values: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()}
        return cls(**values)

    @property
    def duration_ms(self) -> float:
        return 1000 * self.samples / self.rate_hz

    @property
    def shared_f0_hz(self) -> float | None:
        return self.f0_hz[0] if len(set(self.f0_hz)) == 1 else None

    def only(self, stimuli: Sequence[str]) -> Self:
        return replace(self, stimuli=tuple(stimuli), f0_hz=tuple(self.f0_hz[self.stimuli.index(s)] for s in stimuli))

    def describe_f0(self) -> str:
        named = [f"{f0:g} Hz" if f0 else "none" for f0 in self.f0_hz]
        return named[0] if len(set(named)) == 1 else ", ".join(map(" ".join, zip(self.stimuli, named)))

    def __str__(self) -> str:
        return (
            f"stimuli {', '.join(self.stimuli)}; F0 {self.describe_f0()}; {len(self.channels)} channel(s); "
            f"{self.duration_ms:.1f} ms at {self.rate_hz:g} Hz"
        )


@dataclass(frozen=True)
class Wishes:
    """What the user fixed about a protocol. The sessions supply the rest."""

    stimuli: tuple[str, ...] = ()
    f0_hz: float | None = None
    """None to estimate it, 0 for responses that have none."""

    def __post_init__(self) -> None:
        if self.f0_hz and not 40 <= self.f0_hz <= 2000:
            raise BiometricError(f"An F0 of {self.f0_hz:g} Hz is out of range.", "give 40 to 2000 Hz, or 0 for none.")


@dataclass(frozen=True, eq=False)
class Signals:
    """A session cut to a protocol: for each stimulus at hand, µV shaped (sub-averages, channels, samples)."""

    traces: Mapping[str, Array]
    session: Session

    @property
    def repeats(self) -> int:
        return min(map(len, self.traces.values()))

    def only(self, stimuli: Sequence[str]) -> Self:
        return replace(self, traces={name: self.traces[name] for name in stimuli})

    def take(self, repeats: slice) -> Self:
        return replace(self, traces={name: trace[repeats] for name, trace in self.traces.items()})

    def mean(self) -> Array:
        """Shaped (stimuli, channels, samples)."""
        return np.stack([trace.mean(0) for trace in self.traces.values()])
