"""Plays a recording as an LSL stream."""

import time
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np

from biometric.live.lsl import check_name
from biometric.readers.parsing.triggers import plain_code
from biometric.support.errors import BiometricError, require
from biometric.support.hints import option
from biometric.values.session import Array, Event, Recording

_CHUNK_S = 0.05
_TRIGGER_S = 0.002
_GAP_S = 0.1
"""What a break in the recording becomes in the time stamps."""
_LINGER_S = 2.0
"""Closing an outlet discards what it has not sent yet."""


def play(recording: Recording, name: str, speed: float, wait_s: float, say: Callable[[str], None]) -> float:
    """Starts when a receiver connects, and stops if it leaves. Returns the seconds of the recording that were sent.

    Events go to the marker stream NAME-markers, and also to a channel `Trigger` if their codes are numbers.
    """
    check_name(name)
    require("live", "mne_lsl")
    from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock

    rate_hz = recording.rate_hz
    events = sorted(Event(event.sample, plain_code(event.code)) for event in recording.events)
    onsets = np.array([event.sample for event in events], int)
    has_trigger = bool(events) and all(code.isdecimal() and 0 < int(code) < 2**24 for _, code in events)
    types = ["misc" if channel in recording.auxiliary else "eeg" for channel in recording.channels]
    info = StreamInfo(name, "EEG", len(types) + int(has_trigger), rate_hz, "float32", uuid.uuid4().hex)
    info.set_channel_names([*recording.channels, *(["Trigger"] if has_trigger else [])])
    info.set_channel_types([*types, *(["stim"] if has_trigger else [])])
    info.set_channel_units(["microvolts"] * len(types) + (["none"] if has_trigger else []))
    markers = (
        StreamOutlet(StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", uuid.uuid4().hex)) if events else None
    )
    outlet = StreamOutlet(info)
    say(f"Streaming {recording.source} as lsl:{name}, as soon as a receiver connects.")
    _await_receiver(outlet, name, wait_s)

    started, origin_s, sent = time.monotonic(), local_clock(), 0
    step = max(2, round(_CHUNK_S * min(speed, 20) * rate_hz))
    while sent < recording.samples and outlet.has_consumers:
        span = np.arange(sent, min(sent + step, recording.samples))
        times_s = origin_s + span / rate_hz + _GAP_S * np.searchsorted(recording.breaks, span, "right")
        data = recording.read(sent, sent + len(span))
        if has_trigger:
            data = np.vstack([data, _levels(events, onsets, span, rate_hz)])
        time.sleep(max(0, started + (sent + len(span)) / rate_hz / speed - time.monotonic()))
        for event in events[slice(*np.searchsorted(onsets, [sent, sent + len(span)]))]:
            assert markers is not None
            markers.push_sample([event.code], float(times_s[event.sample - sent]))
        samples = np.array(data.T, np.float32, order="C")
        if len(span) > 1:
            outlet.push_chunk(samples, times_s)
        else:
            outlet.push_sample(samples[0], float(times_s[0]))
        sent += len(span)
    deadline = time.monotonic() + _LINGER_S
    while outlet.has_consumers and time.monotonic() < deadline:
        time.sleep(_CHUNK_S)
    return sent / rate_hz


def _await_receiver(outlet: Any, name: str, wait_s: float) -> None:
    deadline = time.monotonic() + wait_s
    while not outlet.has_consumers:
        if time.monotonic() > deadline:
            raise BiometricError(
                f"Nothing connected to lsl:{name} in {wait_s:g} s.",
                f"in another terminal, run: biometric quality {option('live', f'lsl:{name}')}",
            )
        time.sleep(_CHUNK_S)


def _levels(events: list[Event], onsets: Array, span: Array, rate_hz: float) -> Array:
    """A trigger channel that holds each code briefly, and rests at 0."""
    width = max(3, round(_TRIGGER_S * rate_hz))
    levels = np.zeros(len(span))
    for event in events[slice(*np.searchsorted(onsets, [span[0] - width, span[-1] + 1]))]:
        start = event.sample - span[0]
        levels[max(0, start) : start + width] = int(event.code)
    return levels
