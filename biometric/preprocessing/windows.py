"""Cuts recordings to a protocol. Their clean windows then play the part of one stimulus's sub-averages."""

from collections.abc import Sequence

import numpy as np

from biometric.errors import BiometricError
from biometric.preprocessing.continuous import filtered, spread, unit_gain
from biometric.protocol import EEG, Protocol, Signals
from biometric.session import Array, Recording, Session

BAND_HZ = (3.0, 40.0)
"""Above drift and most of a blink, and below the mains."""
LIMIT_UV = 120.0
_DEAD_UV = 0.05
"""Under any amplifier's own noise."""


def is_clean(windows: Array) -> Array:
    """For (…, channels, samples): true where no channel is too large, and none has dropped out."""
    return (abs(windows).max((-2, -1)) <= LIMIT_UV) & (spread(windows).min(-1) > _DEAD_UV)


def cut_windows(session: Session, recordings: Sequence[Recording], protocol: Protocol) -> Signals:
    """`recordings` have the protocol's channels. If no window is clean all are kept, and the gate says why."""
    runs, windows, notes = [], [], []
    for recording in recordings:
        if recording.rate_hz < 2.2 * BAND_HZ[1]:
            raise BiometricError(
                f"{recording.source} is sampled at {recording.rate_hz:g} Hz; EEG needs {2.2 * BAND_HZ[1]:g} Hz.",
                "check --rate, or record faster.",
            )
        run = filtered(recording, BAND_HZ, rate_hz=protocol.rate_hz)
        gain, warning = unit_gain(run.read())
        runs.append(gain * run.read())
        notes += [warning] if warning else []
        for segment in run.segments:
            starts = range(segment.start, segment.stop - protocol.samples + 1, protocol.samples)
            windows += [runs[-1][:, start : start + protocol.samples] for start in starts]
    if not windows:
        raise BiometricError(
            f"{session.source} has no unbroken {protocol.duration_ms / 1000:g} s of EEG.",
            "record for longer or, if it is cut into shorter epochs, give the continuous recording.",
        )
    clean = [window for window in windows if is_clean(window)]
    return Signals(
        {EEG: np.array(clean or windows)}, session, tuple(runs), len(windows) - len(clean), tuple(set(notes))
    )
