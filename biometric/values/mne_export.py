"""Arrays in µV as MNE objects, which hold volts."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

_VOLTS_PER_UV = 1e-6
_BREAK = ("BAD boundary", "EDGE boundary")
"""As `mne.concatenate_raws` marks a join: epochs do not span the first, nor filters the second."""


def to_evoked(data_uv: NDArray[Any], rate_hz: float, channels: Sequence[str], start_ms: float, stimulus: str) -> Any:
    """From (channels, samples)."""
    evoked = mne.EvokedArray(_volts(data_uv), _info(rate_hz, channels), comment=stimulus, verbose="error")
    # The constructor's `tmin` would be rounded to a whole sample.
    return evoked.shift_time(start_ms / 1000, relative=False)


def to_raw(
    data_uv: NDArray[Any],
    rate_hz: float,
    channels: Sequence[str],
    events: Sequence[tuple[int, str]],
    breaks: Sequence[int],
) -> Any:
    """From (channels, samples). Events are (sample, code). They and the breaks become annotations."""
    raw = mne.io.RawArray(_volts(data_uv), _info(rate_hz, channels), verbose="error")
    marks = [*events, *((sample, label) for sample in breaks for label in _BREAK)]
    onsets_s = [sample / rate_hz for sample, _ in marks]
    return raw.set_annotations(mne.Annotations(onsets_s, 0.0, [label for _, label in marks]))


def _volts(data_uv: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(data_uv, float) * _VOLTS_PER_UV


def _info(rate_hz: float, channels: Sequence[str]) -> Any:
    return mne.create_info(list(channels), rate_hz, "eeg")
