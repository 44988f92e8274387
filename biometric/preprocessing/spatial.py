"""Where the electrodes are, and interpolation between them, through MNE."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from biometric.preprocessing.channel_names import plain_name
from biometric.support.errors import BiometricError, require
from biometric.values.session import Array

_FEWEST_CHANNELS = 4


@cache
def _standard() -> dict[str, Array]:
    require("eeg", "mne")
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005")
    info = mne.create_info(montage.ch_names, 1, "eeg").set_montage(montage)
    return {channel["ch_name"].casefold(): channel["loc"][:3] for channel in info["chs"]}


def is_placed(channels: Sequence[str]) -> bool:
    return len(channels) >= _FEWEST_CHANNELS and all(plain_name(name) in _standard() for name in channels)


def positions(channels: Sequence[str], purpose: str) -> Array:
    """In metres, in MNE's head frame, shaped (channels, 3)."""
    if not is_placed(channels):
        raise BiometricError(
            f"{purpose} needs {_FEWEST_CHANNELS} or more channels with 10-05 names, not {', '.join(channels)}.",
            "choose the scalp channels in the recipe, or leave this step out.",
        )
    return np.array([_standard()[plain_name(name)] for name in channels])


def interpolate(data: Array, channels: Sequence[str], bad: Sequence[int]) -> Array:
    """Replaces the `bad` rows of (channels, samples) in µV, by the spherical splines of MNE's `interpolate_bads`."""
    raw = as_raw(data, 1, channels, "Interpolation")
    raw.info["bads"] = [channels[place] for place in bad]
    return 1e6 * raw.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data()


def as_raw(data: Array, rate_hz: float, channels: Sequence[str], purpose: str) -> Any:
    """(channels, samples) in µV as MNE's `Raw`, with the electrodes placed."""
    places = dict(zip(channels, positions(channels, purpose)))
    import mne

    raw = mne.io.RawArray(1e-6 * data, mne.create_info(list(channels), rate_hz, "eeg"), verbose="error")
    return raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
