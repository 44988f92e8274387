"""The default matcher's template: what one session, or a person's sessions together, measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from biometric.features import fourier
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array


@dataclass(frozen=True, eq=False)
class Template:
    """The templates of one person or many. Every field has the axes (people, stimuli, channels, values)."""

    coefficients: Array
    """x, in complex µV."""
    noise_spectrum: Array
    """S: one sub-average's noise in each band, in µV². Zero where it is unknown."""
    lost: Array
    """λ: the share of each coefficient that went with drift and hum. The same in every channel."""
    noise_fraction: Array
    """q: the share of S that is left in x, 1 / sub-averages for one session. One value a stimulus."""
    day_fraction: Array
    """1 / n: the share of one day's variance that is left in x, for n sessions of equal weight. One value."""

    @classmethod
    def from_rows(cls, rows: Array, protocol: EvokedProtocol) -> Self:
        """A view of float32 rows, (people, stimuli, values), as galleries store and search them."""
        row_layout = _row_layout(protocol.width, fourier.layout(protocol).hertz.shape[1])
        fields = np.ascontiguousarray(rows, np.float32).view(row_layout)[..., 0]
        return cls(
            fields["coefficients"],
            fields["noise_spectrum"],
            fields["lost"][:, :, None],
            fields["noise_fraction"][..., None, None],
            fields["day_fraction"][:, :1, None, None],
        )

    def to_rows(self) -> Array:
        people, stimuli, channels, values = self.coefficients.shape
        fields = np.zeros((people, stimuli), _row_layout(channels, values))
        fields["coefficients"] = self.coefficients
        fields["noise_spectrum"] = self.noise_spectrum
        fields["lost"] = self.lost[:, :, 0]
        fields["noise_fraction"] = self.noise_fraction[..., 0, 0]
        fields["day_fraction"] = self.day_fraction[..., 0, 0]
        return fields[..., None].view(np.float32)

    def take(self, people: Array | Sequence[int]) -> Self:
        return type(self)(**{name: field[people] for name, field in vars(self).items()})


@dataclass(frozen=True, eq=False)
class SessionFeatures:
    rows: Array
    """One session's template, with a row for each stimulus that it has."""
    stimuli: list[int]
    """Their places in the protocol."""
    scatter: Array
    """The variance between its sub-averages, in µV², shaped (stimuli, channels, coefficients). Zero if it has one."""


def extract(conformed: ConformedResponses, protocol: EvokedProtocol) -> SessionFeatures:
    """Equation 1."""
    found = fourier.coefficients(conformed, protocol)
    template = Template(
        coefficients=np.vstack([own.values.mean(0) for own in found])[None],
        noise_spectrum=np.vstack([own.noise_spectrum for own in found])[None],
        lost=np.vstack([own.lost for own in found])[None, :, None],
        noise_fraction=np.array([1 / len(trace) for trace in conformed.traces.values()])[None, :, None, None],
        day_fraction=np.ones((1, 1, 1, 1)),
    )
    stimuli = [protocol.stimuli.index(stimulus) for stimulus in conformed.traces]
    return SessionFeatures(template.to_rows()[0], stimuli, np.vstack([own.scatter for own in found]))


def stack(sessions: Sequence[SessionFeatures], protocol: EvokedProtocol) -> Template:
    return Template.from_rows(np.array([session.rows for session in sessions]), protocol)


@cache
def _row_layout(channels: int, values: int) -> np.dtype[Any]:
    return np.dtype(
        [
            ("coefficients", np.complex64, (channels, values)),
            ("noise_spectrum", np.float32, (channels, fourier.NOISE_BANDS)),
            ("lost", np.float32, (values,)),
            ("noise_fraction", np.float32),
            ("day_fraction", np.float32),
        ]
    )
