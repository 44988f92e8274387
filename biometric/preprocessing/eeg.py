"""Cuts recordings to an EEG protocol: filter, resample, window, and drop the windows with artefacts."""

from dataclasses import replace

import numpy as np

from biometric.preprocessing.channel_names import channel_order, with_channels_needed
from biometric.preprocessing.continuous import filtered_in_microvolts, spread
from biometric.preprocessing.rejection import RejectionLimits, reject
from biometric.preprocessing.windows import sliding_windows
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import EegProtocol
from biometric.values.session import Array, Session

BAND_HZ = (3.0, 40.0)
"""Above drift and most of a blink, and below the mains."""
LIMITS = RejectionLimits(amplitude_uv=120.0, dead_uv=0.05)
"""A channel is dead when it varies by less than any amplifier's own noise."""
_LOWEST_RATE_HZ = 2.2 * BAND_HZ[1]
_UNIT_SAMPLES = 2000
"""Enough to tell one power of 1,000 from the next."""


def is_clean(windows: Array) -> Array:
    """For µV shaped (windows, channels, samples): true where no channel is too large, and none has dropped out."""
    return reject(windows, LIMITS) == ""


def conform_eeg(session: Session, protocol: EegProtocol) -> ConformedEeg:
    """If no window is clean all are kept, and the gate says why."""
    if not session.recordings:
        raise BiometricError(
            f"{session.source} holds averaged responses, not continuous EEG.",
            f"give a recording, or start a gallery for this protocol with {command('init')}.",
        )
    session = replace(session, recordings=tuple(with_channels_needed(r, protocol.channels) for r in session.recordings))
    recordings = [r.with_channels(channel_order(r.channels, protocol.channels, r.source)) for r in session.recordings]
    runs, windows, notes = [], [], []
    marked = 0
    for recording in recordings:
        if recording.rate_hz < _LOWEST_RATE_HZ:
            raise BiometricError(
                f"{recording.source} is sampled at {recording.rate_hz:g} Hz; EEG needs {_LOWEST_RATE_HZ:g} Hz.",
                f"check {option('rate')}, or record faster.",
            )
        run, warnings = filtered_in_microvolts(recording, BAND_HZ, rate_hz=protocol.rate_hz)
        runs.append(data := run.read())
        notes += warnings
        for segment in run.segments:
            spans = list(sliding_windows(segment, protocol.samples, protocol.samples))
            unmarked = [span for span in spans if not run.is_marked_bad(span.start, span.stop)]
            windows += [data[:, span.start : span.stop] for span in unmarked]
            marked += len(spans) - len(unmarked)
    if marked and not windows:
        raise BiometricError(f"{session.source} marks all of its EEG as bad.", "record again, or correct the marks.")
    if not windows:
        raise BiometricError(
            f"{session.source} has no unbroken {protocol.window_s:g} s of EEG.",
            "record for longer or, if it is cut into shorter epochs, give the continuous recording.",
        )
    every = np.array(windows)
    clean = is_clean(every)
    kept = every[clean] if clean.any() and not clean.all() else every
    dropped = np.count_nonzero(~clean) + marked
    return ConformedEeg(protocol, kept, session, tuple(recordings), tuple(runs), int(dropped), tuple(set(notes)))


def unit_error(conformed: ConformedEeg) -> float:
    """The power of 1,000 by which the recorded values exceed the conformed ones: 1 unless a unit was put right.

    It compares the steps between samples, which an offset or a drift leaves alone.
    """
    # A wrong unit is all that conforming makes a note of.
    if not conformed.notes:
        return 1.0
    for recording, run in zip(conformed.recorded, conformed.filtered):
        recorded = recording.read(0, min(_UNIT_SAMPLES, recording.segments[-1].stop)).astype(float)
        before, after = (np.median(spread(np.diff(data))) for data in (recorded, run[:, :_UNIT_SAMPLES]))
        if before > 0 and after > 0 and (thousands := round(np.log10(before / after) / 3)):
            return float(1000.0**thousands)
    return 1.0
