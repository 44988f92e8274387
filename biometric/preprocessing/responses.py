"""Cuts a session's responses to a protocol, or says why they do not fit."""

from dataclasses import replace

import numpy as np

from biometric.preprocessing.channel_names import channel_order, with_channels_needed
from biometric.preprocessing.interference import find_interference
from biometric.preprocessing.set_ups import differences, in_gallerys_band
from biometric.preprocessing.stimulus_names import with_sole_stimulus
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array, Response, Session

_SINC_LOBES = 16
# Two recorders set to one window still differ by a sample or two.
_SLACK_SAMPLES, _SLACK_SHARE = 2, 0.005


def conform_responses(session: Session, protocol: EvokedProtocol) -> ConformedResponses:
    if not session.responses and session.recordings:
        raise BiometricError(
            f"{session.source} holds continuous EEG, not averaged responses.",
            f"name its triggers with {option('pulses')} or {option('event')}, and it is averaged; " + _other_protocol(),
        )
    session = with_sole_stimulus(session, protocol.stimuli)
    responses = {name: with_channels_needed(own, protocol.channels) for name, own in session.responses.items()}
    session = replace(session, responses=responses)
    found = {name.casefold(): response for name, response in responses.items()}
    expected = {name.casefold(): name for name in protocol.stimuli}
    unknown, missing = found.keys() - expected.keys(), expected.keys() - found.keys()
    if not found or unknown or (missing and not session.restricted):
        raise BiometricError(
            f"{session.source} has the stimuli {', '.join(session.responses) or '(none)'}; "
            f"the protocol has {', '.join(protocol.stimuli)}.",
            "a file's stem names its stimulus. Add or rename files, "
            f"choose the shared stimuli with {option('stimulus')}, " + _other_protocol(),
        )
    notes = tuple(differences(session, protocol))
    cut = {name: _cut(found[key], protocol) for key, name in expected.items() if key in found}
    traces = in_gallerys_band(cut, session.set_up, protocol)
    protocol = protocol.only(list(traces))
    return ConformedResponses(protocol, traces, session, notes, find_interference(traces, protocol))


def matched_traces(response: Response, protocol: EvokedProtocol) -> Array:
    order = channel_order(response.channels, protocol.channels, response.source)
    if protocol.ffr == "envelope":
        return response.data[:, order]
    response = response.with_channels(order)
    if response.spectral is None:
        raise BiometricError(
            f"{response.source} does not have both polarities, and the spectral FFR needs them.",
            "export condensation and rarefaction apart, or match the envelope FFR.",
        )
    return np.hstack([response.data, response.spectral]) if protocol.ffr == "both" else response.spectral


def _cut(response: Response, protocol: EvokedProtocol) -> Array:
    data = matched_traces(response, protocol).astype(float)
    timing = response.rate_hz, response.start_ms, response.samples
    if timing == (protocol.rate_hz, protocol.start_ms, protocol.samples):
        return data
    step = response.rate_hz / protocol.rate_hz
    positions = (protocol.start_ms - response.start_ms) * response.rate_hz / 1000 + step * np.arange(protocol.samples)
    slack = max(_SLACK_SAMPLES * max(step, 1), _SLACK_SHARE * response.samples)
    if positions[0] < -slack or positions[-1] > response.samples - 1 + slack:
        raise BiometricError(
            f"{response.source} has {response.samples} samples at {response.rate_hz:g} Hz: "
            f"{response.duration_ms:.1f} ms from {response.start_ms:g} ms. "
            f"The protocol needs {protocol.duration_ms:.1f} ms from {protocol.start_ms:g} ms.",
            "check that the file is whole, record with the same window, " + _other_protocol(),
        )
    nearest = np.rint(positions).astype(int)
    if abs(step - 1) < 0.01 and np.abs(positions - nearest).max() < 0.02:
        return data[..., nearest.clip(0, response.samples - 1)]
    return _interpolate(data, positions, max(step, 1))


def _interpolate(data: Array, positions: Array, stretch: float) -> Array:
    """Windowed-sinc interpolation: y(p) = Σ x[n] sinc((n − p) / s) hann(n − p), scaled to unit gain.

    `positions` are the p, in samples of `data` (…, samples). The stretch s removes what would alias.
    """
    reach = int(np.ceil(_SINC_LOBES * stretch))
    taps = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    distance = taps - positions[:, None]
    kernel = np.sinc(distance / stretch) * np.cos(np.pi / 2 * distance / reach) ** 2
    kernel /= kernel.sum(1, keepdims=True)
    taps = taps.clip(0, data.shape[-1] - 1)
    return np.apply_along_axis(lambda trace: (trace[taps] * kernel).sum(1), -1, data)


def _other_protocol() -> str:
    return f"or start a gallery for this protocol with {command('init')}."
