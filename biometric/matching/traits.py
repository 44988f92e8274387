"""The two-level model behind the likelihood ratio: people differ, and so do one person's days.

A measured value is the population's mean + the person's offset + the day's offset + this recording's noise.
Of the variance that is not noise, the share `stable` is the person's.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from biometric.features.spectra import unit_length
from biometric.session import Array

_TAIL = 4
"""Student's t, so that one odd value cannot veto a match."""
_LEAST_VARIANCE = 0.3
"""As a share of the noise: a small cohort cannot tell any less from none."""
_LEAST_WEIGHT = 0.05
"""Of a trait that seems all noise. It keeps a weak cohort's scores from being all zero."""
_AVERAGE_VARIANCE = 0.15
"""As a share of the variance between people: how far one group's average lies from another's."""


class Measured(NamedTuple):
    """Values shaped (people, stimuli, channels, values), and the variance of the noise in them."""

    values: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class Trait:
    """The population's side of one kind of value. A `weight` of zero leaves a value out."""

    mean: Array
    variance: Array
    weight: Array

    @classmethod
    def fit(cls, cohort: Measured, weight: float) -> Self:
        """Stimuli share their variances, which gives a small cohort several times the data.

        The trait has its full `weight` where people differ by as much as the noise, and less where they do not.
        """
        values, noise = cohort
        used = (values != 0).any(0)
        # Two people say nothing about the population, so their whole response counts as personal.
        known = len(values) > 2
        mean = values.mean(0) * known
        spread = (abs(values - mean) ** 2).sum(0) / (len(values) - known)
        spread, usual = ((x * used).sum(0) / np.maximum(used.sum(0), 1) for x in (spread, noise.mean(0)))
        variance = np.maximum(np.maximum(spread - usual, _LEAST_VARIANCE * usual), 1e-6 * spread.max() + 1e-20)
        weight *= np.clip((spread / (usual + 1e-20)).sum() / max(used.any(0).sum(), 1) - 1, _LEAST_WEIGHT, 1)
        return cls(mean, variance.astype(np.float32), (weight * used).astype(np.float32))

    def trust(self, noise: Array, stable: float, days: Array | float) -> Array:
        """The share of a template's offset that will come back. `days` is 1 / the number of sessions in it."""
        return stable * self.variance / (self.variance * (stable + (1 - stable) * days) + noise)

    def expect(self, templates: Measured, stable: float, days: Array) -> Measured:
        """Where each person's next session should lie, and the variance about that, before its own noise."""
        trust = self.trust(templates.noise, stable, days)
        return Measured(self.mean + trust * (templates.values - self.mean), self.variance * (1 - stable * trust))

    def same(self, probe: Measured, expected: Measured) -> Array:
        """Log density of each variant of a probe under each person: (variants, people)."""
        return self._density(probe.values[:, None], expected.values, expected.noise + probe.noise)

    def anyone(self, probe: Measured) -> Array:
        return self._density(probe.values, self.mean, self.variance + probe.noise)

    def nobody(self, probe: Measured, gain: float) -> Array:
        """Log density as the population's mean, rescaled, plus the probe's own noise."""
        variance = _AVERAGE_VARIANCE * gain**2 * self.variance + probe.noise + 1e-6 * self.variance
        return self._density(probe.values, gain * self.mean, variance)

    def gain(self, probe: Measured) -> float:
        """The size of the multiple of the population's mean that fits the probe best."""
        weighted = self.mean.conj() / (self.variance + probe.noise)
        return float(abs((probe.values * weighted).real.sum()) / ((self.mean * weighted).real.sum() + 1e-9))

    def _density(self, values: Array, centre: Array, variance: Array) -> Array:
        """Searches spend most of their time here, so it works in place, on real arrays, with the faster `log`."""
        half = 1.0 if np.iscomplexobj(values) else 0.5
        squared = _squared_distance(values.real, centre.real)
        if half == 1:
            squared += _squared_distance(values.imag, centre.imag)
        squared *= half / (_TAIL - 1) / variance
        squared += 1
        surprise = np.log(squared, out=squared).reshape(-1, self.weight.size) @ self.weight.ravel()
        spread = (np.log(variance) * self.weight).sum((-3, -2, -1))
        return -(_TAIL + half) * surprise.reshape(squared.shape[:-3]) - half * spread


def independence(values: Array) -> float:
    """The share of complex values (people, stimuli, channels, values) that vary freely between people.

    In d free dimensions, the cosine between two people's offsets from the mean has a variance of 1 / d.
    """
    offsets = values.astype(complex) - values.mean(0)
    if len(values) < 4 or not offsets.any():
        return 1.0
    rows = (offsets / np.sqrt((abs(offsets) ** 2).mean((0, 1)) + 1e-30))[:, offsets.any(0)]
    rows = unit_length(np.hstack([rows.real, rows.imag]))
    cosines = (rows @ rows.T)[np.triu_indices(len(rows), 1)]
    return 1 / max(float(cosines.var()) * rows.shape[1], 1)


def _squared_distance(one: Array, other: Array) -> Array:
    error = np.ascontiguousarray(one) - np.ascontiguousarray(other)
    return np.square(error, out=error)
