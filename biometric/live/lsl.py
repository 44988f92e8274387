"""Receives a Lab Streaming Layer stream through mne-lsl."""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from biometric.live.scaling import Scaling
from biometric.live.source import SourceLostError
from biometric.live.stream import Chunk, StreamFormat
from biometric.readers.contents import ReadOptions
from biometric.readers.parsing.triggers import is_trigger_name, plain_code
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.support.hints import command, option

_POLL_S = 0.05
_MOST_SAMPLES = 1 << 15
_TRIGGER_TYPES = {"stim", "trigger", "trg", "marker", "markers"}
_EEG_TYPES = {"", "eeg", "exg"}
_SEARCH_S = 1.0
_CLOCK_SYNC = ["clocksync"]
"""Two streams may come from two computers, each with its own clock."""


class Inlet:
    """The chunks of the stream `name`, with those of the marker stream `markers`."""

    def __init__(
        self, name: str, markers: str | None, options: ReadOptions, wait_s: float, warn: Callable[[str], None]
    ) -> None:
        self._wait_s = wait_s
        self._interrupted = threading.Event()
        self._markers = _Markers(markers, wait_s, warn) if markers else None
        self._inlet = _connect(name, wait_s, _CLOCK_SYNC if markers else None)
        info, source = self._inlet.get_sinfo(wait_s), f"lsl:{name}"
        if not _is_signal(info):
            raise BiometricError(
                f"{source} is no regularly sampled signal.", f"give a marker stream with {option('markers')}."
            )
        limits.check("channels", info.n_channels, limits.CHANNELS, source)
        labels, types, stated = (
            _each(found, info.n_channels)
            for found in (info.get_channel_names(), info.get_channel_types(), info.get_channel_units())
        )
        channels = tuple(label or str(place + 1) for place, label in enumerate(labels))
        kinds = {channel: kind.casefold() for channel, kind in zip(channels, types)}
        triggers = [channel for channel in channels if kinds[channel] in _TRIGGER_TYPES or is_trigger_name(channel)]
        auxiliary = tuple(channel for channel in channels if channel in triggers or kinds[channel] not in _EEG_TYPES)
        self.layout = StreamFormat(
            source, options.rate_hz or info.sfreq, channels, auxiliary, next(iter(triggers), None)
        )
        self._scaling = Scaling(self.layout, stated, triggers, options.unit, warn)
        if markers:
            warn(
                f"Triggers come from the marker stream {markers}. Its timing jitters, often by over 1 ms, which "
                f"averages an FFR away. Prefer a trigger channel, or {option('pulses')}."
            )

    def __iter__(self) -> Iterator[Chunk]:
        return self._scaling.apply(self._pull())

    def _pull(self) -> Iterator[Chunk]:
        source, last = self.layout.source, time.monotonic()
        while not self._interrupted.is_set():
            try:
                samples, times_s = self._inlet.pull_chunk(0.0, _MOST_SAMPLES)
                markers = self._markers.pull() if self._markers and len(times_s) else []
            except (RuntimeError, TimeoutError):
                raise SourceLostError("stalled", f"The link to {source} was lost.", _CHECK) from None
            if len(times_s):
                # mne-lsl fills the same buffers at the next pull.
                yield Chunk(samples.T.copy(), times_s.copy(), markers)
                last = time.monotonic()
            elif time.monotonic() - last > self._wait_s:
                raise SourceLostError("stalled", f"{source} has sent nothing for {self._wait_s:g} s.", _CHECK)
            if len(times_s) < _MOST_SAMPLES:
                time.sleep(_POLL_S)

    def interrupt(self) -> None:
        """Ends the chunks, from any thread."""
        self._interrupted.set()

    def close(self) -> None:
        self._inlet.close_stream()
        if self._markers:
            self._markers.inlet.close_stream()


class _Markers:
    """A stream of codes, as text or numbers, in its first channel."""

    def __init__(self, name: str, wait_s: float, warn: Callable[[str], None]) -> None:
        self.inlet = _connect(name, wait_s, _CLOCK_SYNC)
        self._name, self._warn = name, warn
        self._held_s = 1.5 / self.inlet.sfreq if self.inlet.sfreq else 0.0
        self._last = (0.0, "")
        if self.inlet.n_channels > 1:
            warn(f"The marker stream {name} has {self.inlet.n_channels} channels. Only the first gives codes.")

    def pull(self) -> list[tuple[float, str]]:
        """In a regularly sampled stream, a code that is held for several samples is one marker."""
        markers = []
        # One at a time, since mne-lsl loses all that it pulled with a text that it cannot decode.
        for _ in range(self.inlet.samples_available):
            try:
                sample, time_s = self.inlet.pull_sample(0.0)
            except UnicodeDecodeError:
                self._warn(f"The marker stream {self._name} sends text that is not UTF-8. Those markers are left out.")
                continue
            if time_s is None:
                break
            code = plain_code(str(sample[0]))
            if code != self._last[1] or abs(time_s - self._last[0]) > self._held_s:
                markers.append((float(time_s), code))
            self._last = (time_s, code)
        return markers


_CHECK = "check the amplifier and the program that streams it."


def check_name(name: str) -> None:
    """LSL puts the name into an XPath query."""
    if not name or "'" in name or not name.isprintable():
        raise BiometricError(f"Cannot use {name!r} as an LSL stream's name.", "give a name with no quotes in it.")


def signal_names() -> list[str]:
    """The regularly sampled streams that answer within a second. Those that share a name get their full names."""
    require("live", "mne_lsl")
    offered = _streams()
    return sorted({_own_name(info, offered) or info.name for info in offered if _is_signal(info)})


def _is_signal(info: Any) -> bool:
    return bool(info.sfreq) and info.dtype != "string"


def _connect(name: str, wait_s: float, flags: list[str] | None) -> Any:
    check_name(name)
    require("live", "mne_lsl")
    from mne_lsl.lsl import StreamInlet

    deadline = time.monotonic() + wait_s
    # Short searches, since Ctrl-C cannot interrupt one.
    while True:
        offered = _streams()
        found = [info for info in offered if name in (info.name, *_full_names(info))]
        if found or time.monotonic() > deadline:
            break
    if not found:
        names = ", ".join(sorted(info.name for info in offered)[:20]) or "none"
        raise BiometricError(
            f"No LSL stream called {name} was found in {wait_s:g} s. Streams found: {names}.",
            f"start the amplifier's LSL program, or {command('replay FILE')}; check the name and the firewall.",
        )
    if len(found) > 1:
        choices = ", ".join(sorted(filter(None, (_own_name(info, found) for info in found))))
        raise BiometricError(
            f"{len(found)} LSL streams have the name {name}.",
            f"choose one by writing one of these in place of the name: {choices}."
            if choices
            else "stop all but one, or give each its own name.",
        )
    try:
        inlet = StreamInlet(found[0], processing_flags=flags)
        inlet.open_stream(wait_s)
    except (RuntimeError, TimeoutError):
        raise BiometricError(f"lsl:{name} was found, but does not answer.", "check the firewall.") from None
    return inlet


def _streams() -> list[Any]:
    """All that answer. mne-lsl's `resolve_streams` would merge two streams that describe themselves alike."""
    from mne_lsl.lsl.load_liblsl import lib
    from mne_lsl.lsl.stream_info import _BaseStreamInfo

    handles = (ctypes.c_void_p * 1024)()
    count = lib.lsl_resolve_all(ctypes.byref(handles), len(handles), ctypes.c_double(_SEARCH_S))
    return [_BaseStreamInfo(handle) for handle in handles[: max(count, 0)]]


def _full_names(info: Any) -> list[str]:
    """NAME@SOURCE_ID and NAME@COMPUTER."""
    return [f"{info.name}@{origin}" for origin in dict.fromkeys((info.source_id, info.hostname)) if origin]


def _own_name(info: Any, offered: list[Any]) -> str | None:
    """The first of a stream's names that no other answers to."""
    every = [name for other in offered for name in (other.name, *_full_names(other))]
    return next((name for name in (info.name, *_full_names(info)) if every.count(name) == 1), None)


def _each(described: list[str | None] | None, channels: int) -> list[str]:
    """A stream's description of its channels may be missing or incomplete."""
    return [(text or "").strip() for text in [*(described or ()), *[None] * channels][:channels]]
