"""A response as a few Fourier coefficients, with the noise in them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from biometric.features.spectra import TOP_HZ, centred, tukey
from biometric.protocol import Protocol
from biometric.session import Array

FAST, SLOW = 12, 16
_ONSET_MS = 10.0
_BETWEEN = np.array([-0.6, -0.5, -0.4, 0.4, 0.5, 0.6])


@dataclass(frozen=True, eq=False)
class Coefficients:
    """`values` is complex, (sub-averages, stimuli, channels, FAST + SLOW), and zero where the rate is too low.

    With an F0 the fast ones are its harmonics, and the slow ones the lowest bins of what remains without them:
    the cortex's and midbrain's transient answer. With none they are all plain bins.
    `noise` is one sub-average's power at each fast coefficient, (stimuli, channels, FAST); zero if unknown.
    """

    values: Array
    noise: Array


def fast_hz(protocol: Protocol, f0_hz: float | None) -> Array:
    order = np.arange(1, FAST + 1)
    return f0_hz * order if f0_hz else (SLOW + order) * protocol.rate_hz / protocol.samples


def coefficients(trace: Array, protocol: Protocol, f0_hz: float | None) -> Coefficients:
    """`trace` is (sub-averages, stimuli, channels, samples), for stimuli with this F0."""
    basis = _basis(protocol.rate_hz, protocol.start_ms, protocol.samples, f0_hz)
    parts = (centred(trace).reshape(-1, len(basis)) @ basis).view(complex).reshape(*trace.shape[:-1], -1)
    values, between = parts[..., : FAST + SLOW], parts[..., FAST + SLOW :]
    if f0_hz:
        # A periodic response leaves only noise between its harmonics.
        return Coefficients(values, (abs(between) ** 2).reshape(*values.shape[:-1], FAST, -1).mean((0, -1)))
    scatter = values.var(0, ddof=min(1, len(values) - 1))
    return Coefficients(values, np.repeat(np.median(scatter, -1, keepdims=True), FAST, -1))


@lru_cache(maxsize=32)
def _basis(rate_hz: float, start_ms: float, samples: int, f0_hz: float | None) -> Array:
    """Real columns, a cosine and a sine for each coefficient: fast, slow, then between the harmonics."""

    def waves(hertz: Array, window: Array) -> Array:
        columns = np.exp(-2j * np.pi / rate_hz * np.outer(np.arange(samples), hertz)) * (hertz < 0.48 * rate_hz)
        return (columns * (window / np.linalg.norm(window))[:, None]).view(float)

    bins = np.arange(1, SLOW + FAST + 1) * rate_hz / samples
    slow = waves(bins[:SLOW], tukey(samples, 0.1))
    if not f0_hz:
        return np.hstack([waves(bins[SLOW:], tukey(samples, 0.1)), slow])
    onset = int(np.clip((_ONSET_MS - start_ms) * rate_hz / 1000, 0, samples // 2))
    hertz = f0_hz * np.arange(1, FAST + 1)
    # The brainstem stops following near TOP_HZ.
    hertz[hertz > max(TOP_HZ, 3 * f0_hz)] = rate_hz
    flat, taper = (np.pad(tukey(samples - onset, share), (onset, 0)) for share in (0.1, 1))
    periodic = waves(hertz, 1.0 * (np.arange(samples) >= onset))
    slow -= periodic @ np.linalg.lstsq(periodic.T @ periodic, periodic.T @ slow, rcond=1e-9)[0]
    return np.hstack([waves(hertz, flat), slow, waves((hertz[:, None] + f0_hz * _BETWEEN).ravel(), taper)])
