"""Works out a protocol, and its F0, from the sessions at hand."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from biometric.errors import BiometricError
from biometric.features.spectra import centred, spectrum
from biometric.preprocessing.channels import is_average_referenced
from biometric.preprocessing.conform import channel_order, conform, plain_name
from biometric.protocol import EEG, Protocol, ProtocolSpec
from biometric.session import Array, Recording, Session

T = TypeVar("T", bound=Hashable)
_F0_RANGE_HZ = (70, 500)
_HARMONICS = 7
_FEWEST_PERIODS = 4
_FEWEST_SAMPLES = 32
_MOST_SESSIONS = 50
_EEG_RATE_HZ, _EEG_WINDOW_S = 128.0, (0.5, 5.0)


def infer_protocol(sessions: Sequence[Session], spec: ProtocolSpec) -> Protocol:
    """The stimuli, channels, rate and window that most of the sessions have."""
    if runs := [run for session in sessions for run in session.recordings]:
        return _for_recordings(runs)
    stimuli = _commonest(tuple(session.responses) for session in sessions)
    responses = [response for session in sessions for response in session.responses.values()]
    rate_hz, start_ms, samples = _commonest((r.rate_hz, r.start_ms, r.samples) for r in responses)
    if spec.window_ms:
        start_ms, samples = spec.window_ms[0], round((spec.window_ms[1] - spec.window_ms[0]) * rate_hz / 1000)
    if samples < _FEWEST_SAMPLES:
        raise BiometricError(
            f"{responses[0].source} has {samples} samples; a response needs at least {_FEWEST_SAMPLES}.",
            "check that the file is whole.",
        )
    channels = _commonest(response.channels for response in responses)
    protocol = Protocol(stimuli, (spec.f0_hz or None,) * len(stimuli), channels, rate_hz, start_ms, samples, spec.ffr)
    if spec.f0_hz and spec.f0_hz * 3 > rate_hz:
        raise BiometricError(f"A rate of {rate_hz:g} Hz is too low for an F0 of {spec.f0_hz:g} Hz.", "check --f0.")
    return protocol if spec.f0_hz is not None else with_estimated_f0(protocol, sessions)


def _for_recordings(runs: Sequence[Recording]) -> Protocol:
    """The channels that all have, and windows of 5 s unless the trials are shorter."""
    common = set.intersection(*({plain_name(name) for name in run.channels} for run in runs))
    channels = tuple(name for name in runs[0].channels if plain_name(name) in common) or runs[0].channels
    longest_s = np.median([max(map(len, run.segments)) / run.rate_hz for run in runs])
    seconds = float(np.clip(np.floor(2 * longest_s) / 2, *_EEG_WINDOW_S))
    protocol = Protocol((EEG,), (None,), channels, _EEG_RATE_HZ, 0.0, round(seconds * _EEG_RATE_HZ), recordings=True)
    kept = (run.read()[channel_order(run.channels, channels, run.source)] for run in runs[:_MOST_SESSIONS])
    return replace(protocol, average_reference=_commonest(map(is_average_referenced, kept)))


def with_estimated_f0(protocol: Protocol, sessions: Sequence[Session]) -> Protocol:
    """Stimuli share one F0 unless one of them clearly has its own."""
    means = np.stack([conform(session, protocol).mean() for session in sessions[:_MOST_SESSIONS]], 1)
    shared = estimate_f0(means, protocol.rate_hz)
    own = [estimate_f0(stimulus, protocol.rate_hz) for stimulus in means]
    if shared:
        own = [f0 if f0 and abs(f0 / shared - 1) > 0.04 else shared for f0 in own]
    return replace(protocol, f0_hz=tuple(own))


def estimate_f0(responses: Array, rate_hz: float) -> float | None:
    """The whole number of hertz whose harmonics stand highest over the spectrum halfway between them.

    `responses` is (…, samples). None if no candidate stands clear of what noise alone would give.
    """
    samples = responses.shape[-1]
    traces = centred(responses.reshape(-1, samples))
    lowest = max(_F0_RANGE_HZ[0], int(_FEWEST_PERIODS * rate_hz / samples))
    candidates = np.arange(lowest, min(_F0_RANGE_HZ[1], int(rate_hz / 2 / (_HARMONICS + 1))) + 1)
    if not candidates.size:
        return None
    power = abs(spectrum(traces * np.hanning(samples) ** 0.5, rate_hz, candidates[-1] * (_HARMONICS + 1))) ** 2
    level = np.log(power.mean(0) + 1e-30)
    teeth = candidates[:, None] * np.arange(1, _HARMONICS + 1)
    half = candidates[:, None] // 2
    contrast = (level[teeth] - np.maximum(level[teeth - half], level[teeth + half])).mean(1)
    # The contrast of noise shrinks with the root of the number of spectra averaged.
    clear = contrast.max() > 0.25 + 1.5 / np.sqrt(len(traces))
    near = abs(candidates / candidates[contrast.argmax()] - 1) < 0.04
    # In logs, harmonics that hold only noise would pull the estimate as hard as those that are there.
    best = contrast.argmax()
    floor = (level[teeth[best] - half[best]] + level[teeth[best] + half[best]]) / 2
    return float(candidates[near][np.exp(level[teeth[near]] - floor).sum(1).argmax()]) if clear else None


def _commonest(values: Iterable[T]) -> T:
    return Counter(values).most_common(1)[0][0]
