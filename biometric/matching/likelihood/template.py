"""The default matcher's template: what one session, or a person's sessions together, measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from biometric.conformed import ConformedResponses
from biometric.features.harmonics import HARMONICS, SLOW_BINS, coefficients
from biometric.session import Array

_TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Template:
    """The templates of one person or many. Every field has the axes (people, stimuli, channels, values)."""

    coefficients: Array
    """x, in complex µV: the harmonics, then the slow wave."""
    noise_spectrum: Array
    """One sub-average's noise around each harmonic, in µV². Zero where it is unknown."""
    noise_fraction: Array
    """The share of that noise which is left in x: 1 / sub-averages for one session. One value a stimulus."""
    day_fraction: Array
    """The share of one day's variance that is left in x: 1 / n for n sessions of equal weight. One value."""

    @classmethod
    def from_rows(cls, rows: Array, channels: int) -> Self:
        """A view of float32 rows, (people, stimuli, values), as galleries store and search them."""
        fields = np.ascontiguousarray(rows, np.float32).view(_row_layout(channels))[..., 0]
        return cls(
            fields["channels"]["coefficients"],
            fields["channels"]["noise_spectrum"],
            fields["noise_fraction"][..., None, None],
            fields["day_fraction"][:, :1, None, None],
        )

    def to_rows(self) -> Array:
        people, stimuli, channels, _ = self.coefficients.shape
        fields = np.zeros((people, stimuli), _row_layout(channels))
        fields["channels"]["coefficients"] = self.coefficients
        fields["channels"]["noise_spectrum"] = self.noise_spectrum
        fields["noise_fraction"] = self.noise_fraction[..., 0, 0]
        fields["day_fraction"] = self.day_fraction[..., 0, 0]
        return fields[..., None].view(np.float32)

    def pooled(self) -> Self:
        """One person's template from those of their sessions, which lie along the first axis. Equation 2."""
        level = self.noise_spectrum.mean((2, 3), keepdims=True)
        noise = (self.noise_spectrum * self.noise_fraction).mean((2, 3), keepdims=True)
        known_noise = np.where(noise > 0, noise, noise.max(0))
        # The change between days is about as large as a good session's noise, so no session outweighs the rest by much.
        weights = 1 / (known_noise + noise.min(0) + _TINY)
        weights /= weights.sum(0)

        def total(terms: Array) -> Array:
            return terms.sum(0, keepdims=True)

        noise_spectrum = total(weights * self.noise_spectrum)
        noise_left = total(weights**2 * self.noise_fraction * (level + _TINY))
        noise_fraction = noise_left / (noise_spectrum.mean((2, 3), keepdims=True) + _TINY)
        return type(self)(total(weights * self.coefficients), noise_spectrum, noise_fraction, total(weights**2))


@dataclass(frozen=True, eq=False)
class SessionFeatures:
    """One session's template as rows, and the variance between its sub-averages, if it has several."""

    rows: Array
    scatter: Array | None
    """In µV², shaped (stimuli, channels, coefficients)."""


def extract(conformed: ConformedResponses) -> SessionFeatures:
    """Equation 1."""
    found = [coefficients(batch.traces, conformed.protocol, batch.f0_hz) for batch in conformed.batches()]
    sub_averages = np.array([len(trace) for trace in conformed.traces.values()])
    template = Template(
        coefficients=np.vstack([batch.values.mean(0) for batch in found])[None],
        noise_spectrum=np.vstack([batch.noise_spectrum for batch in found])[None],
        noise_fraction=1 / sub_averages[None, :, None, None],
        day_fraction=np.ones((1, 1, 1, 1)),
    )
    scatter = np.vstack([batch.values.var(0, ddof=1) for batch in found]) if conformed.examples > 1 else None
    return SessionFeatures(template.to_rows()[0], scatter)


def stack(sessions: Sequence[SessionFeatures], channels: int) -> Template:
    return Template.from_rows(np.array([session.rows for session in sessions]), channels)


@cache
def _row_layout(channels: int) -> np.dtype[Any]:
    channel = [("coefficients", np.complex64, HARMONICS + SLOW_BINS), ("noise_spectrum", np.float32, HARMONICS)]
    return np.dtype([("channels", channel, (channels,)), ("noise_fraction", np.float32), ("day_fraction", np.float32)])
