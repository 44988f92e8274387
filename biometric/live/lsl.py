"""Receives a Lab Streaming Layer stream through mne-lsl."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from biometric.live.source import SourceLostError
from biometric.live.stream import Chunk, StreamFormat
from biometric.readers.contents import ReadOptions
from biometric.readers.parsing import units
from biometric.readers.parsing.triggers import is_trigger_name, plain_code
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.support.hints import command, option

_POLL_S = 0.05
_MOST_SAMPLES = 1 << 15
_TRIGGER_TYPES = {"stim", "trigger", "trg", "marker", "markers"}
_EEG_TYPES = {"", "eeg", "exg"}
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
"""How MNE-LSL's own player writes units."""


class Inlet:
    """The chunks of the stream `name`, with those of the marker stream `markers`."""

    def __init__(
        self, name: str, markers: str | None, options: ReadOptions, wait_s: float, warn: Callable[[str], None]
    ) -> None:
        self._wait_s = wait_s
        # Two streams may come from two computers, each with its own clock.
        flags = ["clocksync"] if markers else None
        self._markers = _connect(markers, wait_s, flags) if markers else None
        self._inlet = _connect(name, wait_s, flags)
        info, source = self._inlet.get_sinfo(wait_s), f"lsl:{name}"
        if not info.sfreq or info.dtype == "string":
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
        self._scales = np.ones((len(channels), 1), np.float32)
        for place, (channel, unit) in enumerate(zip(channels, stated)):
            if channel in triggers:
                continue
            scale = units.scale(options.unit, option("unit")) if options.unit else None
            scale = scale or units.known_scale(_POWERS_OF_TEN.get(unit, unit))
            if scale is None and channel not in auxiliary:
                warn(
                    f"{source} names no unit of voltage, so it is read as µV. If that is wrong, give {option('unit')}."
                )
            self._scales[place] = scale or 1
        if markers:
            warn(
                f"Triggers come from the marker stream {markers}. Its timing jitters, often by over 1 ms, which "
                f"averages an FFR away. Prefer a trigger channel, or {option('pulses')}."
            )

    def __iter__(self) -> Iterator[Chunk]:
        source, last = self.layout.source, time.monotonic()
        while True:
            try:
                samples, times_s = self._inlet.pull_chunk(0.0, _MOST_SAMPLES)
                markers = self._pull_markers() if len(times_s) else []
            except (RuntimeError, TimeoutError):
                raise SourceLostError("stalled", f"The link to {source} was lost.", _CHECK) from None
            if len(times_s):
                # mne-lsl fills the same buffers at the next pull.
                yield Chunk(np.multiply(samples.T, self._scales, order="C"), times_s.copy(), markers)
                last = time.monotonic()
            elif time.monotonic() - last > self._wait_s:
                raise SourceLostError("stalled", f"{source} has sent nothing for {self._wait_s:g} s.", _CHECK)
            if len(times_s) < _MOST_SAMPLES:
                time.sleep(_POLL_S)

    def close(self) -> None:
        for inlet in filter(None, (self._inlet, self._markers)):
            inlet.close_stream()

    def _pull_markers(self) -> list[tuple[float, str]]:
        markers = []
        while self._markers:
            samples, times_s = self._markers.pull_chunk(0.0)
            if not len(times_s):
                break
            markers += [(float(time_s), plain_code(str(sample[0]))) for time_s, sample in zip(times_s, samples)]
        return markers


_CHECK = "check the amplifier and the program that streams it."


def check_name(name: str) -> None:
    """LSL puts the name into an XPath query."""
    if not name or "'" in name or not name.isprintable():
        raise BiometricError(f"Cannot use {name!r} as an LSL stream's name.", "give a name with no quotes in it.")


def _connect(name: str, wait_s: float, flags: list[str] | None) -> Any:
    check_name(name)
    require("live", "mne_lsl")
    from mne_lsl.lsl import StreamInlet, resolve_streams

    found: list[Any] = []
    deadline = time.monotonic() + wait_s
    # Short searches, since Ctrl-C cannot interrupt one.
    while not found and time.monotonic() < deadline:
        found = resolve_streams(timeout=1.0, name=name)
    if not found:
        names = ", ".join(sorted(info.name for info in resolve_streams(timeout=0.5))[:20]) or "none"
        raise BiometricError(
            f"No LSL stream called {name} was found in {wait_s:g} s. Streams found: {names}.",
            f"start the amplifier's LSL program, or {command('replay FILE')}; check the name and the firewall.",
        )
    if len(found) > 1:
        raise BiometricError(f"{len(found)} LSL streams are called {name}.", "give each amplifier its own name.")
    try:
        inlet = StreamInlet(found[0], processing_flags=flags)
        inlet.open_stream(wait_s)
    except (RuntimeError, TimeoutError):
        raise BiometricError(f"lsl:{name} was found, but does not answer.", "check the firewall.") from None
    return inlet


def _each(described: list[str | None] | None, channels: int) -> list[str]:
    """A stream's description of its channels may be missing or incomplete."""
    return [(text or "").strip() for text in [*(described or ()), *[None] * channels][:channels]]
