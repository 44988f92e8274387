"""A continuous signal as it arrives, and the gaps in it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from biometric.live.source import SourceLostError
from biometric.live.stamps import SMALLEST_GAP_S, Repeats, SampleClock, Timing
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array

_MOST_LOST = 0.1
_TOLERATED_LOSS_S = 2.0
_MOST_WAITING_S = 30
_SAME_CLOCK_S = 2.0
"""A marker is stamped within this time of the samples that arrive with it."""
_STAMP_HINT = "check the program that streams it."
LOSS_HINT = "use a wired link, close other programs, and check the amplifier's battery."


@dataclass(frozen=True)
class StreamFormat:
    source: str
    rate_hz: float
    channels: tuple[str, ...]
    auxiliary: tuple[str, ...] = ()
    """The channels that the stream itself says are no EEG."""
    trigger: str | None = None


@dataclass(frozen=True)
class Chunk:
    data: Array
    """Shaped (channels, samples). Voltages are in µV."""
    times_s: Array
    markers: list[tuple[float, str]] = field(default_factory=list)
    """The times and codes that a marker stream has sent since the chunk before."""
    follows_gap: bool = False


def split_at_gaps(chunks: Iterable[Chunk], layout: StreamFormat, warn: Callable[[str], None]) -> Iterator[Chunk]:
    """Chunks with smoothed stamps, no repeated sample and no gap inside. Samples that are not finite count as lost."""
    splitter = _Splitter(layout, warn)
    try:
        for chunk in _on_one_clock(chunks, layout):
            yield from splitter.add(chunk)
    except SourceLostError as error:
        if error.code == "stalled":
            yield from splitter.finish()
        raise
    yield from splitter.finish()


def _on_one_clock(chunks: Iterable[Chunk], layout: StreamFormat) -> Iterator[Chunk]:
    """Old markers may be waiting at the start, so the clocks differ only if none fits for some seconds."""
    has_fitted, unfitted_s = False, 0.0
    for chunk in chunks:
        if not np.isfinite(chunk.times_s).all():
            raise BiometricError(f"{layout.source} has time stamps that are no numbers.", _STAMP_HINT)
        if not has_fitted and (chunk.markers or unfitted_s):
            offsets_s = [abs(chunk.times_s - time_s).min() for time_s, _ in chunk.markers]
            has_fitted = any(offset_s < _SAME_CLOCK_S for offset_s in offsets_s)
            if offsets_s and not has_fitted and unfitted_s > _SAME_CLOCK_S:
                raise BiometricError(
                    f"The clocks of {layout.source} and its marker stream differ, by {offsets_s[-1]:.0f} s.",
                    f"have both programs stamp with LSL's clock, or use a trigger channel or {option('pulses')}.",
                )
            unfitted_s += len(chunk.times_s) / layout.rate_hz
        yield chunk


class _Splitter:
    """Holds samples back until their stamps have been judged."""

    def __init__(self, layout: StreamFormat, warn: Callable[[str], None]) -> None:
        self._source, self._rate_hz, self._warn = layout.source, layout.rate_hz, warn
        self._clock, self._repeats = SampleClock(layout.rate_hz), Repeats(layout.rate_hz)
        self._held: list[Array] = []
        self._markers: list[tuple[float, str]] = []
        self._follows_invalid = False
        self._missing_s = self._invalid_s = self._received_s = self._waiting_s = 0.0

    def add(self, chunk: Chunk) -> Iterator[Chunk]:
        data, stamps_s = chunk.data, chunk.times_s
        self._markers += chunk.markers
        self._waiting_s += len(stamps_s) / self._rate_hz
        if (is_repeat := self._repeats.find(stamps_s, data)).any():
            self._warn(f"{self._source} repeats samples. The repeats are left out.")
            data, stamps_s = data[:, ~is_repeat], stamps_s[~is_repeat]
        if len(stamps_s):
            self._held.append(data)
            yield from self._release(self._clock.add(stamps_s))
        if self._waiting_s > _MOST_WAITING_S:
            raise SourceLostError(
                "dropped", f"The time stamps of {self._source} do not advance with its samples.", _STAMP_HINT
            )

    def finish(self) -> Iterator[Chunk]:
        return self._release(self._clock.add(np.empty(0), is_last=True))

    def _release(self, timing: Timing) -> Iterator[Chunk]:
        if not (count := len(timing.times_s)):
            return
        held = np.hstack(self._held)
        data, self._held = held[:, :count], [held[:, count:]]
        is_valid = np.asarray(np.isfinite(data).all(0))
        self._missing_s += timing.lost_s.sum()
        self._invalid_s += (~is_valid).sum() / self._rate_hz
        self._received_s += count / self._rate_hz
        self._check_rate_and_loss()
        if timing.lost_s.any() or not is_valid.all():
            self._warn(f"{self._source} dropped samples. Sweeps and windows that span a gap are left out.")
        if timing.surplus:
            self._warn(f"{self._source} sent more samples than its time stamps allow. That part is left out.")
            is_valid[: timing.surplus] = False
        if self._markers and self._clock.jitter_s > SMALLEST_GAP_S:
            self._warn(
                f"The time stamps of {self._source} are bunched or late. They were smoothed, but the markers may "
                "still be misplaced, which weakens or shifts the response."
            )
        is_gap = (timing.lost_s > 0) | np.concatenate([[self._follows_invalid], ~is_valid[:-1]])
        self._follows_invalid = not is_valid[-1]
        if not is_valid.any():
            return
        data, times_s, is_gap = data[:, is_valid], timing.times_s[is_valid], is_gap[is_valid]
        self._waiting_s = 0.0
        starts = sorted({0, *np.flatnonzero(is_gap).tolist()})
        for start, stop in zip(starts, [*starts[1:], len(times_s)]):
            markers, self._markers = self._markers, []
            yield Chunk(data[:, start:stop], times_s[start:stop], markers, bool(is_gap[start]))

    def _check_rate_and_loss(self) -> None:
        """Stamps cannot tell a regular loss from a wrong rate, so a loss is reported with both rates too."""
        declared = f"It should have {self._rate_hz:g} Hz, and its time stamps show"
        rate_hint = f"If the stream declares a wrong rate, correct it there or give {option('rate')}."
        if shown_hz := self._clock.other_rate_hz():
            raise BiometricError(
                f"{self._source} does not keep its rate. {declared} {shown_hz:.0f} Hz.", f"{_STAMP_HINT} {rate_hint}"
            )
        lost_s, elapsed_s = self._missing_s + self._invalid_s, self._missing_s + self._received_s
        if lost_s > max(_TOLERATED_LOSS_S, _MOST_LOST * elapsed_s):
            message = f"{self._source} dropped {lost_s / elapsed_s:.0%} of its first {elapsed_s:.1f} s."
            if self._invalid_s > self._missing_s:
                raise SourceLostError("dropped", message, LOSS_HINT)
            shown_hz = self._rate_hz * self._received_s / elapsed_s
            raise SourceLostError("dropped", f"{message} {declared} {shown_hz:.0f} Hz.", f"{LOSS_HINT} {rate_hint}")
