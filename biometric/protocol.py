"""What makes sessions comparable, and a session once it has been made so."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self

import numpy as np

from biometric.errors import BiometricError, check_choice
from biometric.session import Array, Session

EEG = "eeg"
"""The one stimulus of a protocol for recordings."""


@dataclass(frozen=True)
class Protocol:
    """Stimuli with their F0s (None where there is no steady one), channels, rate and window."""

    stimuli: tuple[str, ...]
    f0_hz: tuple[float | None, ...]
    channels: tuple[str, ...]
    rate_hz: float
    start_ms: float
    samples: int
    ffr: str = "envelope"
    """Or "spectral", or "both": which combination of the two polarities is matched."""
    recordings: bool = False
    """Sessions are continuous EEG, and `samples` is the length of the windows that they are cut into."""
    average_reference: bool | None = None
    """The recordings' channels sum to zero. None where that is unclear."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        return cls(**_with_tuples(fields))

    @property
    def width(self) -> int:
        """The traces in one sub-average. The spectral FFR of each channel follows all the envelopes."""
        return len(self.channels) * (2 if self.ffr == "both" else 1)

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
        if self.recordings:
            return (
                f"EEG; {len(self.channels)} channel(s); windows of {self.duration_ms / 1000:g} s at {self.rate_hz:g} Hz"
            )
        return (
            f"stimuli {', '.join(self.stimuli)}; F0 {self.describe_f0()}; {len(self.channels)} channel(s); "
            f"{self.duration_ms:.1f} ms at {self.rate_hz:g} Hz"
            + {"envelope": "", "spectral": "; spectral FFR", "both": "; envelope and spectral FFR"}[self.ffr]
        )


@dataclass(frozen=True)
class ProtocolSpec:
    """What the user fixed about a protocol. The sessions supply the rest."""

    stimuli: tuple[str, ...] = ()
    f0_hz: float | None = None
    """None to estimate it, 0 for responses that have none."""
    ffr: str = "envelope"
    window_ms: tuple[float, float] | None = None

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        return cls(**_with_tuples(fields))

    def __post_init__(self) -> None:
        check_choice("kind of FFR", self.ffr, ("envelope", "spectral", "both"))
        if not isinstance(self.stimuli, tuple) or not all(isinstance(name, str) for name in self.stimuli):
            raise BiometricError("The stimuli must be a list of names.", 'write them as ["a", "oo"].')
        if self.window_ms is not None and not (
            len(self.window_ms) == 2 and 0 < self.window_ms[1] - self.window_ms[0] <= 2500
        ):
            raise BiometricError("The window is empty or over 2.5 s.", "give its start and end in ms.")
        if self.f0_hz and not 40 <= self.f0_hz <= 2000:
            raise BiometricError(f"An F0 of {self.f0_hz:g} Hz is out of range.", "give 40 to 2000 Hz, or 0 for none.")


@dataclass(frozen=True, eq=False)
class Signals:
    """A session cut to a protocol: for each stimulus at hand, µV shaped (sub-averages, channels, samples)."""

    traces: Mapping[str, Array]
    session: Session
    runs: tuple[Array, ...] = ()
    """Of recordings: each whole and filtered, (channels, samples). Their clean windows are the sub-averages."""
    dropped: int = 0
    """The windows that were not clean."""
    notes: tuple[str, ...] = ()

    @property
    def repeats(self) -> int:
        return min(map(len, self.traces.values()))

    def only(self, stimuli: Sequence[str]) -> Self:
        return replace(self, traces={name: self.traces[name] for name in stimuli})

    def take(self, repeats: slice) -> Self:
        return replace(self, traces={name: trace[repeats] for name, trace in self.traces.items()})

    def batches(self, protocol: Protocol | None = None) -> Iterator[tuple[list[str], float | None, Array]]:
        """Runs of stimuli with one F0 and shape, as (sub-averages, stimuli, channels, samples), to work on at once."""
        f0_hz = dict(zip(protocol.stimuli, protocol.f0_hz)) if protocol else {}
        for (f0, _), run in groupby(self.traces, lambda name: (f0_hz.get(name), self.traces[name].shape)):
            names = list(run)
            yield names, f0, np.stack([self.traces[name] for name in names], 1)

    def mean(self) -> Array:
        """Shaped (stimuli, channels, samples)."""
        return np.stack([trace.mean(0) for trace in self.traces.values()])


def _with_tuples(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
