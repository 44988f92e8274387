"""A session once it has been cut to a protocol, which is what the gate and the matchers take.

An *example* is the smallest part that can be scored alone: a sub-average, or a window of EEG.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from biometric.values.faults import Correction
from biometric.values.protocol import EegProtocol, EvokedProtocol
from biometric.values.session import Array, Recording, Session


class Batch(NamedTuple):
    """Stimuli with one F0 and shape, to work on at once: µV shaped (sub-averages, stimuli, channels, samples)."""

    stimuli: list[str]
    f0_hz: float | None
    traces: Array


@dataclass(frozen=True, eq=False)
class Interference:
    """Drift and mains hum, as fitted to a session's responses."""

    waveforms: Mapping[str, Array]
    """Shaped like the traces."""
    shapes: Array
    """Orthonormal columns that span all that was fitted: (samples, shapes)."""
    corrections: tuple[Correction, ...]


@dataclass(frozen=True, eq=False)
class ConformedResponses:
    """For each stimulus, µV shaped (sub-averages, channels, samples). `protocol` has just these stimuli."""

    protocol: EvokedProtocol
    traces: Mapping[str, Array]
    session: Session
    notes: tuple[str, ...] = ()
    interference: Interference | None = None

    @cached_property
    def corrected(self) -> Mapping[str, Array]:
        """The traces without drift and hum."""
        if self.interference is None:
            return self.traces
        return {name: trace - self.interference.waveforms[name] for name, trace in self.traces.items()}

    @property
    def examples(self) -> int:
        return min(map(len, self.traces.values()))

    def take(self, examples: slice) -> Self:
        def cut(traces: Mapping[str, Array]) -> dict[str, Array]:
            return {name: trace[examples] for name, trace in traces.items()}

        interference = self.interference and replace(self.interference, waveforms=cut(self.interference.waveforms))
        return replace(self, traces=cut(self.traces), interference=interference)

    def only(self, stimuli: Sequence[str]) -> Self:
        return replace(self, protocol=self.protocol.only(stimuli), traces={name: self.traces[name] for name in stimuli})

    def batches(self) -> Iterator[Batch]:
        """Of the corrected traces."""
        f0_hz = dict(zip(self.protocol.stimuli, self.protocol.f0_hz))
        for (f0, _), run in groupby(self.traces, lambda name: (f0_hz[name], self.traces[name].shape)):
            names = list(run)
            yield Batch(names, f0, np.stack([self.corrected[name] for name in names], 1))

    def as_examples(self) -> Array:
        """The sub-averages as recorded, with the stimuli end to end: (examples, channels, samples)."""
        return np.concatenate([self.traces[name][: self.examples] for name in self.protocol.stimuli], -1)

    def recorded_mean(self) -> Array:
        """Of the traces as recorded, shaped (stimuli, channels, samples)."""
        return np.stack([self.traces[name].mean(0) for name in self.protocol.stimuli])

    def mean(self) -> Array:
        """Of the corrected traces, shaped (stimuli, channels, samples)."""
        return np.stack([trace.mean(0) for trace in self.corrected.values()])


@dataclass(frozen=True, eq=False)
class ConformedEeg:
    """The clean windows of a session's recordings, in µV shaped (windows, channels, samples)."""

    protocol: EegProtocol
    windows: Array
    session: Session
    recorded: tuple[Recording, ...]
    """Each run as it was recorded, with the protocol's channels."""
    filtered: tuple[Array, ...]
    """Each run whole, filtered and at the protocol's rate: (channels, samples)."""
    dropped: int = 0
    """The windows that were not clean."""
    notes: tuple[str, ...] = ()

    @property
    def examples(self) -> int:
        return len(self.windows)

    def take(self, examples: slice) -> Self:
        return replace(self, windows=self.windows[examples])

    def as_examples(self) -> Array:
        return self.windows

    def recorded_mean(self) -> Array:
        """Of the windows, shaped (1, channels, samples)."""
        return self.windows.mean(0, keepdims=True)


ConformedSession = ConformedResponses | ConformedEeg
