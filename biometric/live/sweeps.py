"""Averages a stream's sweeps into blocks, with the code that averages a file's."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import pairwise

import numpy as np

from biometric.live.source import Block, SourceLostError
from biometric.live.stream import Chunk, StreamFormat
from biometric.live.windows import chosen_channels
from biometric.preprocessing import pulses
from biometric.preprocessing.averaging import Averaging, SweepSums, check_enough
from biometric.preprocessing.channel_names import find_channels
from biometric.readers.parsing.triggers import trigger_events
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array, Event, Recording

_SLACK_S = 0.25
"""Time for a pulse to end, or a marker to arrive."""
_SAME_EVENT_SAMPLES = 2
"""A pulse that two buffers share may be placed a little differently in each."""
_MOST_BARREN_S = 60


@dataclass(frozen=True)
class Triggers:
    """Where events come from: a channel of pulses, a marker stream, or else the stream's trigger channel."""

    pulses: str | None = None
    markers: bool = False
    mask: int = 0xFFFF


class StreamAverager:
    """Buffers overlap, so that every sweep is filtered as in a whole recording. Each event belongs to one of them."""

    def __init__(
        self, chunks: Iterable[Chunk], layout: StreamFormat, how: Averaging, triggers: Triggers, block_s: float
    ) -> None:
        name = triggers.pulses or layout.trigger
        if name is None and not triggers.markers:
            raise BiometricError(
                f"{layout.source} has no trigger channel; it has {', '.join(layout.channels)}.",
                f"name the input that carries the pulses with {option('pulses')}, "
                f"or a marker stream with {option('markers')}.",
            )
        self._trigger_place = find_channels(layout.channels, [name], layout.source)[0] if name else 0
        if name:
            layout = replace(layout, auxiliary=(*layout.auxiliary, layout.channels[self._trigger_place]))
        self._chunks, self._layout, self._how, self._triggers = chunks, layout, how, triggers
        needed = tuple(dict.fromkeys((*how.channels, *how.reference))) if how.channels else ()
        first = chosen_channels(np.arange(len(layout.channels), dtype=float)[:, None], layout, needed)
        self._sums = SweepSums(first, how)
        # Loaded now, while the first block is recorded, so that it does not delay the answer.
        import_module("scipy.signal")
        self._margin = max(self._sums.reach, round(_SLACK_S * layout.rate_hz))
        self._length = round(block_s * layout.rate_hz)
        self._buffer: list[Chunk] = []
        self._buffered = self._dropped = 0
        self._markers: list[tuple[float, str]] = []
        self._done = 0
        """Events before this sample of the buffer have been averaged."""
        self._last_event = -_SAME_EVENT_SAMPLES - 1
        self._barren = self._sweeps = self._kept = 0

    def __iter__(self) -> Iterator[Block]:
        try:
            for chunk in self._chunks:
                self._buffer.append(chunk)
                self._buffered += len(chunk.times_s)
                self._markers += chunk.markers
                while self._buffered >= self._done + self._length + self._margin:
                    recording = self._average(self._done + self._length)
                    yield from self._ready()
                    self._check_progress(recording)
        except SourceLostError:
            if self._buffered > self._done:
                self._average(self._buffered)
                yield from (replace(block, is_remainder=True) for block in self._ready())
            raise

    def _average(self, stop: int) -> Recording:
        """Adds the sweeps of the events before `stop`, and drops the samples that later ones do not need."""
        layout = self._layout
        data = np.hstack([chunk.data for chunk in self._buffer])
        times_s = np.concatenate([chunk.times_s for chunk in self._buffer])
        starts = np.cumsum([0, *(len(chunk.times_s) for chunk in self._buffer)]).tolist()
        breaks = [start for start, chunk in zip(starts, self._buffer) if chunk.follows_gap and start]
        first = max(self._done - _SAME_EVENT_SAMPLES, self._last_event + _SAME_EVENT_SAMPLES + 1)
        events = [event for event in self._events(data, times_s, breaks) if first <= event.sample < stop]
        recording = Recording.of(data, layout.rate_hz, layout.channels, layout.source, events, breaks)
        self._sums.add(replace(recording, first_sample=self._dropped), continues=True)
        self._barren += stop - self._done

        cut = max(0, stop - self._margin)
        edges = [cut, *(start for start in breaks if start > cut), self._buffered]
        self._buffer = [Chunk(data[:, a:b], times_s[a:b], follows_gap=a > cut) for a, b in pairwise(edges)]
        self._markers = [marker for marker in self._markers if marker[0] >= times_s[cut]]
        self._last_event = max((event.sample for event in events), default=self._last_event) - cut
        self._buffered -= cut
        self._dropped += cut
        self._done = stop - cut
        return recording

    def _events(self, data: Array, times_s: Array, breaks: list[int]) -> Iterator[Event]:
        """Each unbroken part is read alone, since a gap may cut a pulse short and change its code."""
        rate_hz, triggers = self._layout.rate_hz, self._triggers
        for start, stop in zip([0, *breaks], [*breaks, len(times_s)]):
            signal, own_s = data[self._trigger_place, start:stop], times_s[start:stop]
            if triggers.markers:
                inside = [(time_s, code) for time_s, code in self._markers if own_s[0] <= time_s <= own_s[-1]]
                found = [Event(int(np.searchsorted(own_s, time_s - 0.5 / rate_hz)), code) for time_s, code in inside]
            elif triggers.pulses:
                found = pulses.decode(signal, rate_hz)
            else:
                found = trigger_events(signal, rate_hz, triggers.mask)
            yield from (Event(event.sample + start, event.code) for event in found)

    def _ready(self) -> Iterator[Block]:
        """The stimuli with a sweep in every sub-average. The others keep theirs for the next block."""
        counts = {name: self._sums.counts(name) for name in self._how.events}
        ready = [name for name, own in counts.items() if all(count.kept >= self._how.sub_averages for count in own)]
        if ready:
            self._barren = 0
            self._sweeps += sum(count.found for name in ready for count in counts[name])
            self._kept += sum(count.kept for name in ready for count in counts[name])
            yield Block(replace(self._sums.take(ready), restricted=True), self._sweeps, self._kept)

    def _check_progress(self, recording: Recording) -> None:
        if self._barren < _MOST_BARREN_S * self._layout.rate_hz:
            return
        try:
            for name in self._how.events:
                for count in self._sums.counts(name):
                    check_enough(count, self._how, recording)
        except BiometricError as error:
            hint = error.hint.replace("the file's", "the stream's")
            raise SourceLostError("stalled", f"No usable sweeps for {_MOST_BARREN_S} s. {error}", hint) from None
