"""Cuts a session to a protocol, or says why it does not fit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biometric.errors import BiometricError
from biometric.preprocessing.eeg import cut_windows
from biometric.protocol import Protocol, Signals
from biometric.session import Array, Response, Session

_OTHER_PROTOCOL = "or start a gallery for this protocol with `biometric init`."
_SINC_LOBES = 16
# Two recorders set to one window still differ by a sample or two.
_SLACK_SAMPLES, _SLACK_SHARE = 2, 0.005


def conform(session: Session, protocol: Protocol) -> Signals:
    if bool(session.recordings) != protocol.recordings:
        kinds = ["averaged responses", "continuous EEG"]
        raise BiometricError(
            f"{session.source} holds {kinds[not protocol.recordings]}, not {kinds[protocol.recordings]}.",
            "`biometric average` turns a recording into responses. Do that, " + _OTHER_PROTOCOL,
        )
    if protocol.recordings:
        runs = [r.with_channels(channel_order(r.channels, protocol.channels, r.source)) for r in session.recordings]
        return cut_windows(session, runs, protocol)
    found = {name.casefold(): response for name, response in session.responses.items()}
    expected = {name.casefold(): name for name in protocol.stimuli}
    if session.unnamed and len(expected) == 1:
        found = dict(zip(expected, found.values()))
        session = replace(session, responses=dict(zip(protocol.stimuli, found.values())))
    if not found or found.keys() - expected.keys() or (expected.keys() - found.keys() and not session.restricted):
        raise BiometricError(
            f"{session.source} has the stimuli {', '.join(session.responses) or '(none)'}; "
            f"the protocol has {', '.join(protocol.stimuli)}.",
            "a file's stem names its stimulus. Add or rename files, choose the shared stimuli with --stimulus, "
            + _OTHER_PROTOCOL,
        )
    return Signals({name: _cut(found[key], protocol) for key, name in expected.items() if key in found}, session)


def channel_order(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """As `find_channels`, but labs call a lone channel anything, and a bare matrix has only its order."""
    numbered = [str(place + 1) for place in range(len(found))]
    if len(found) == len(wanted) and (len(found) == 1 or list(found) in (numbered, list(wanted))):
        return list(range(len(found)))
    return find_channels(found, wanted, source)


def find_channels(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """Where each wanted channel is among those found, by name."""
    places = {plain_name(name): place for place, name in enumerate(found)} | {n: p for p, n in enumerate(found)}
    if missing := [name for name in wanted if name not in places and plain_name(name) not in places]:
        raise BiometricError(
            f"{source} has the channels {', '.join(found)}, where {', '.join(wanted)} are needed.",
            f"channels are matched by name, and {missing[0]} is not there. Check --channel and --sub-averages; "
            "a gallery needs all the channels of its first enrolment.",
        )
    return [places[name if name in places else plain_name(name)] for name in wanted]


def plain_name(channel: str) -> str:
    """`EEG Cz-Ref` and `CZ.` are Cz."""
    return re.sub(r"^eeg[ .](?=[a-z])|-ref$|\.+$", "", channel.strip().casefold())


def _traces(response: Response, protocol: Protocol) -> Array:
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


def _cut(response: Response, protocol: Protocol) -> Array:
    data = _traces(response, protocol).astype(float)
    if (response.rate_hz, response.start_ms, response.samples) == (
        protocol.rate_hz,
        protocol.start_ms,
        protocol.samples,
    ):
        return data
    step = response.rate_hz / protocol.rate_hz
    positions = (protocol.start_ms - response.start_ms) * response.rate_hz / 1000 + step * np.arange(protocol.samples)
    slack = max(_SLACK_SAMPLES * max(step, 1), _SLACK_SHARE * response.samples)
    if positions[0] < -slack or positions[-1] > response.samples - 1 + slack:
        raise BiometricError(
            f"{response.source} has {response.samples} samples at {response.rate_hz:g} Hz: "
            f"{response.duration_ms:.1f} ms from {response.start_ms:g} ms. "
            f"The protocol needs {protocol.duration_ms:.1f} ms from {protocol.start_ms:g} ms.",
            "check that the file is whole, record with the same window, " + _OTHER_PROTOCOL,
        )
    nearest = np.rint(positions).astype(int)
    if abs(step - 1) < 0.01 and np.abs(positions - nearest).max() < 0.02:
        return data[..., nearest.clip(0, response.samples - 1)]
    return _interpolate(data, positions, max(step, 1))


def _interpolate(data: Array, positions: Array, stretch: float) -> Array:
    """Windowed-sinc interpolation at any ratio and offset. Stretching the kernel removes what would alias."""
    reach = int(np.ceil(_SINC_LOBES * stretch))
    taps = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    distance = taps - positions[:, None]
    kernel = np.sinc(distance / stretch) * np.cos(np.pi / 2 * distance / reach) ** 2
    kernel /= kernel.sum(1, keepdims=True)
    taps = taps.clip(0, data.shape[-1] - 1)
    return np.apply_along_axis(lambda trace: (trace[taps] * kernel).sum(1), -1, data)
