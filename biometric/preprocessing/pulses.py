"""Events from the trigger pulses of `stimuli --sequence`, as a spare input of the amplifier recorded them."""

from dataclasses import replace

import numpy as np

from biometric.preprocessing.channel_names import find_channels, with_channels_needed
from biometric.stimuli.pulse_code import CLEAR_MS, EVENTS, PULSE_MS, SPACING_MS
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Event, Recording

__all__ = ["EVENTS", "decode", "with_pulses"]

_LOWEST_RATE_HZ = 2000
_EDGE_MS = 0.5
_SETTLED_MS = 4.0
"""Edges closer than this belong to one pulse."""
_TOLERANCE_MS = 1.0
_FRAME_MS = 125.0
_OVER_NOISE = 10
"""Times the median step, which is 6.7 standard deviations of Gaussian noise."""
_BLOCK_S = 10.0
_MARGIN_S = 0.25


def decode(signal: Array, rate_hz: float) -> list[Event]:
    """An event at the start of each whole pair of pulses in one channel, shaped (samples).

    Only the times of edges count, so gain, sign, offset and AC coupling do not matter.
    A pair with a third pulse near it is left out, since its code would be a guess.
    """
    _check_rate(rate_hz, "The pulse channel")
    onsets_ms = _pulse_onsets_ms(np.asarray(signal, float), rate_hz)
    events = []
    for group in np.split(onsets_ms, np.flatnonzero(np.diff(onsets_ms) > CLEAR_MS) + 1):
        if len(group) != 2:
            continue
        for code, spacing_ms in SPACING_MS.items():
            if abs(group[1] - group[0] - spacing_ms) < _TOLERANCE_MS:
                events.append(Event(round(group[0] * rate_hz / 1000), code))
    return events


def with_pulses(recording: Recording, channel: str) -> Recording:
    """The recording without `channel`, and with that channel's pulses as its only events."""
    source = recording.source
    _check_rate(recording.rate_hz, source)
    whole = with_channels_needed(recording, [channel])
    (place,) = find_channels(whole.channels, [channel], source)
    others = [other for other, name in enumerate(recording.channels) if name != whole.channels[place]]
    if not others:
        raise BiometricError(f"{source} has no channel besides {channel}.", "name the input that has the pulses.")
    pulses = whole.with_channels([place])
    return replace(recording.with_channels(others), find_events=lambda: _decode_in_blocks(pulses), whole=None)


def _check_rate(rate_hz: float, source: str) -> None:
    if round(rate_hz) < _LOWEST_RATE_HZ:
        raise BiometricError(
            f"{source} is sampled at {rate_hz:g} Hz, too slowly for the trigger pulses.",
            f"record at {_LOWEST_RATE_HZ} Hz or more.",
        )


def _decode_in_blocks(pulses: Recording) -> list[Event]:
    block, margin = round(_BLOCK_S * pulses.rate_hz), round(_MARGIN_S * pulses.rate_hz)
    events: list[Event] = []
    for segment in pulses.segments:
        for start in segment[::block]:
            first, last = max(segment.start, start - margin), min(segment.stop, start + block + margin)
            # Two blocks may place one onset a sample apart, so a fixed border could lose it or count it twice.
            earliest = events[-1].sample + CLEAR_MS * pulses.rate_hz / 1000 if events else 0
            found = decode(pulses.read(first, last)[0], pulses.rate_hz)
            events += [Event(first + sample, code) for sample, code in found if first + sample >= earliest]
    return events


def _pulse_onsets_ms(signal: Array, rate_hz: float) -> Array:
    """Where each pulse with both its edges reaches half its height, between samples."""
    sample_ms = 1000 / rate_hz
    lag = max(1, round(_EDGE_MS / sample_ms))
    if len(signal) <= lag:
        return np.empty(0)
    steps = abs(signal[lag:] - signal[:-lag])
    peaks = np.maximum.reduceat(steps, np.arange(0, len(steps), round(_FRAME_MS / sample_ms)))
    peaks = peaks[peaks > _OVER_NOISE * np.median(steps)]
    if not len(peaks):
        return np.empty(0)
    threshold = np.median(peaks) / 2
    edges = np.flatnonzero(steps > threshold)
    apart = np.diff(edges) * sample_ms > _SETTLED_MS
    firsts, lasts = edges[np.r_[True, apart]], edges[np.r_[apart, True]]
    widths_ms = (lasts - firsts) * sample_ms
    firsts = firsts[(firsts > 0) & (widths_ms > 0.7 * PULSE_MS) & (widths_ms < 3 * PULSE_MS)]
    overshoot = (steps[firsts] - threshold) / (steps[firsts] - steps[firsts - 1])
    return (firsts + lag - overshoot) * sample_ms
