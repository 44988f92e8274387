"""The trigger channel of MNE's Raw, read in blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from biometric.readers.parsing.triggers import is_trigger_name, trigger_events_in_blocks
from biometric.values.session import Array, Event

_BLOCK = 1 << 19
_SUMS = ("STI101", "STI 014", "Status")
"""These hold all the bits that other trigger channels hold one each of."""
_MICRO = 1e6


def read_triggers(raw: Any, mask: int, source: str, gains: dict[str, float]) -> list[Event]:
    """Those of the first trigger channel that has any. `gains` undo MNE's scaling of channels to volts."""
    typed = [name for name, kind in zip(raw.ch_names, raw.get_channel_types()) if kind == "stim"]
    summed = [name for name in _SUMS if name in typed]
    named = [name for name in raw.ch_names if is_trigger_name(name) and name not in typed]
    for name in (summed or typed)[:1] + named:
        blocks = _blocks(raw, name)
        if name in named:
            blocks = (_as_codes(block * gains.get(name, 1.0)) for block in blocks)
        if events := trigger_events_in_blocks(blocks, float(raw.info["sfreq"]), mask, source):
            return events
    return []


def _blocks(raw: Any, name: str) -> Iterator[Array]:
    place = raw.ch_names.index(name)
    for start in range(0, raw.n_times, _BLOCK):
        yield raw.get_data([place], start, min(start + _BLOCK, raw.n_times), verbose="error")[0]


def _as_codes(levels: Array) -> Array:
    """Exporters take such a channel for a voltage, and convert it between V and µV. An analog signal has no codes."""
    if abs(levels).max() < 0.1:
        levels = levels * _MICRO
    elif np.allclose(levels / _MICRO, np.rint(levels / _MICRO), rtol=1e-6, atol=1e-9):
        levels = levels / _MICRO
    if np.quantile(abs(levels - np.rint(levels)), 0.9) > 0.25:
        return np.zeros_like(levels)
    return levels
