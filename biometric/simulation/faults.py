"""Recording faults, added to real or simulated responses. Sizes are those for a response with an RMS of 0.11 µV."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from biometric.values.session import Array, Response, Session

USUAL_RMS_UV = 0.11


@dataclass(frozen=True)
class Setting:
    """What a fault is fitted to: the samples' times, the stimulus's F0, and the responses' size over 0.11 µV."""

    time_s: Array
    f0_hz: float
    scale: float


Fault = Callable[[Array, Setting], Array]


def drift(size_uv: float) -> Fault:
    """A ramp across the window."""
    return lambda data, at: data + at.scale * size_uv * np.linspace(0, 1, len(at.time_s))


def step(size_uv: float) -> Fault:
    """A lasting jump in the middle of the window."""
    return lambda data, at: data + at.scale * size_uv * (at.time_s > at.time_s.mean())


def tone(size_uv: float, hertz: float) -> Fault:
    return lambda data, at: data + at.scale * size_uv * np.sin(2 * np.pi * hertz * at.time_s)


def tone_at_harmonic(size_uv: float, harmonic: float) -> Fault:
    """A steady tone at this multiple of F0, which need not be whole."""
    return lambda data, at: tone(size_uv, harmonic * at.f0_hz)(data, at)


def gain(factor: float) -> Fault:
    return lambda data, at: factor * data


def delay(delay_ms: float) -> Fault:
    """By whole samples. What was not recorded is taken to be the mean."""

    def apply(data: Array, at: Setting) -> Array:
        steps = round(delay_ms / 1000 / (at.time_s[1] - at.time_s[0]))
        padded = np.pad(data, [(0, 0), (0, 0), (abs(steps), abs(steps))], "mean")
        return padded[..., abs(steps) - steps :][..., : data.shape[-1]]

    return apply


def stimulus_artefact(size_uv: float) -> Fault:
    """size × Σ cos(2π k F0 t + k²) / k, for k = 1 to 8."""

    def apply(data: Array, at: Setting) -> Array:
        k = np.arange(1, 9)[:, None]
        return data + at.scale * size_uv * (np.cos(2 * np.pi * k * at.f0_hz * at.time_s + k**2) / k).sum(0)

    return apply


def reflex(size_uv: float) -> Fault:
    """size × u exp(−u²), with u = (t − 14 ms) / 2 ms."""

    def apply(data: Array, at: Setting) -> Array:
        u = (at.time_s - 0.014) / 0.002
        return data + at.scale * size_uv * u * np.exp(-(u**2))

    return apply


def butterworth(kind: Literal["highpass", "lowpass"], cutoff_hz: float) -> Fault:
    """A causal second-order filter. A cutoff that the rate cannot hold is lowered."""

    def apply(data: Array, at: Setting) -> Array:
        from scipy import signal

        rate_hz = 1 / (at.time_s[1] - at.time_s[0])
        return signal.lfilter(*signal.butter(2, min(cutoff_hz, 0.45 * rate_hz), kind, fs=rate_hz), data)

    return apply


def electrode_pop(size_uv: float) -> Fault:
    """A step in the middle of the window, which decays in 10 ms."""

    def apply(data: Array, at: Setting) -> Array:
        since_s = at.time_s - at.time_s.mean()
        return data + at.scale * size_uv * np.where(since_s > 0, np.exp(-abs(since_s) / 0.01), 0)

    return apply


FAULTS: dict[str, Fault] = {
    "none": gain(1),
    "drift": drift(0.5),
    "mains 50 Hz": tone(0.1, 50),
    "mains 60 Hz": tone(0.1, 60),
    "gain × 0.5": gain(0.5),
    "gain × 2": gain(2),
    "gain × 1000": gain(1000),
    "delay 0.9 ms": delay(0.9),
    "delay 3.4 ms": delay(3.4),
    "stimulus artefact": stimulus_artefact(0.15),
    "reflex": reflex(2.3),
    "high-pass 80 Hz": butterworth("highpass", 80),
    "low-pass 300 Hz": butterworth("lowpass", 300),
    "electrode pop": electrode_pop(1),
    "step": step(0.3),
    "tone at 1.37 F0": tone_at_harmonic(0.05, 1.37),
    "tone at 3 F0": tone_at_harmonic(0.05, 3),
}


def with_fault(session: Session, fault: Fault, f0_hz: float = 100.0, scale: float = 1.0) -> Session:
    """Added or done to every sub-average."""

    def changed(response: Response) -> Response:
        time_s = response.start_ms / 1000 + np.arange(response.samples) / response.rate_hz
        setting = Setting(time_s, f0_hz, scale)
        spectral = None if response.spectral is None else fault(response.spectral, setting)
        return replace(response, data=fault(response.data, setting), spectral=spectral)

    return replace(session, responses={name: changed(response) for name, response in session.responses.items()})
