"""When a recording that is still running is long enough to enrol. docs/results.md shows where the gain ends."""

from dataclasses import dataclass

import numpy as np

from biometric.quality.gate import Quality

WHOLE_SESSION_S = 24 * 60.0
ENROLMENT_REPEATABILITY = 0.7
_CLEAN_EEG_S = 60.0
_NEARLY_DONE = 0.99


@dataclass(frozen=True)
class Progress:
    is_done: bool
    share: float
    """From 0 to 1, and 1 only when it is done. It is an estimate, which a noisy block can lower."""


def enrolment_progress(
    quality: Quality, recorded_s: float, is_complete: bool = True, repeatability: float = ENROLMENT_REPEATABILITY
) -> Progress:
    """`quality` is the gate's verdict on all the blocks so far, pooled. `is_complete`: no stimulus is still to come.

    It is done when the session passes with that mean `pcc_time`, or with a minute of clean EEG. It is also done after
    a whole session's time, or at a fault that more blocks cannot mend, so done does not mean that it will be enrolled.
    For a correlation r of two sub-averages, r / (1 − r) is their signal-to-noise ratio, which grows in step with time.
    """
    reached = 0.0
    if (r := _mean(quality, "pcc_time")) is not None:
        reached = r / max(1 - r, 1e-9) / (repeatability / (1 - repeatability))
    elif (clean_s := _mean(quality, "clean_s")) is not None:
        reached = clean_s / _CLEAN_EEG_S
    has_fault = bool(set(quality.codes) - {"noisy"})
    is_enough = (quality.passed and reached >= 1) or recorded_s >= WHOLE_SESSION_S
    if has_fault or (is_complete and is_enough):
        return Progress(True, 1.0)
    return Progress(False, min(max(reached, recorded_s / WHOLE_SESSION_S), _NEARLY_DONE))


def _mean(quality: Quality, measure: str) -> float | None:
    values = [value for own in quality.stimuli.values() if (value := own.get(measure)) is not None]
    return float(np.mean(values)) if values else None
