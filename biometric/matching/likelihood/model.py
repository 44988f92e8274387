"""The two-covariance model of Brümmer and de Villiers (2010), with heavy tails after Kenny (2010).

    x = μ + the person's offset + the day's offset + this recording's noise

The three terms have the variances B, W and N. All are diagonal, and T = B + W.
Unlike Kenny's, the tails are put on the predictive densities, which keeps the score in closed form.
Equation numbers are those of docs/derivation.md.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from biometric.features.spectra import unit_length
from biometric.matching.likelihood import parameters
from biometric.session import Array


class Estimate(NamedTuple):
    """Values shaped (people, stimuli, channels, values), and the variance of the error in them."""

    values: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class TwoCovarianceModel:
    """The population's side of one kind of evidence. Fields are (stimuli, channels, values), or broadcast to it."""

    mean: Array
    """μ."""
    variance: Array
    """T."""
    weight: Array
    """w. Zero leaves a value out."""

    @classmethod
    def fit(cls, cohort: Estimate, weight: float) -> Self:
        """Equations 5 and 5w. Stimuli share their variances, which gives a small cohort several times the data."""
        people = len(cohort.values)
        used = (cohort.values != 0).any(0)
        if people > 2:
            mean, degrees = cohort.values.mean(0), people - 1
        else:
            # Two people say nothing about the population, so their whole response counts as personal.
            mean, degrees = np.zeros_like(cohort.values[0]), people
        observed = _mean_over_stimuli((abs(cohort.values - mean) ** 2).sum(0) / degrees, used)
        noise = _mean_over_stimuli(cohort.variance.mean(0), used)
        floor = np.maximum(parameters.LEAST_VARIANCE * noise, 1e-6 * observed.max() + 1e-20)
        variance = np.maximum(observed - noise, floor)
        # Evidence has its full weight where people differ by as much as the noise, and less where they do not.
        values_used = max(np.count_nonzero(used.any(0)), 1)
        excess = (observed / (noise + 1e-20)).sum() / values_used - 1
        weight *= np.clip(excess, parameters.LEAST_WEIGHT, 1)
        return cls(mean, variance.astype(np.float32), np.where(used, weight, 0).astype(np.float32))

    def shrinkage(self, noise: Array, between_share: float, day_fraction: Array) -> Array:
        """Equation 6. How far a template's offset from μ is believed: k = B / (B + W / n + N)."""
        between = between_share * self.variance
        person_and_days = self.variance * (between_share + (1 - between_share) * day_fraction)
        return between / (person_and_days + noise)

    def predict(self, templates: Estimate, between_share: float, day_fraction: Array) -> Estimate:
        """Equation 7. Each person's next session lies at μ + k (x − μ), with the variance T − k B before its noise."""
        shrinkage = self.shrinkage(templates.variance, between_share, day_fraction)
        centre = self.mean + shrinkage * (templates.values - self.mean)
        return Estimate(centre, self.variance * (1 - between_share * shrinkage))

    def target_log_density(self, probe: Estimate, predicted: Estimate) -> Array:
        """Equation 9a, for each variant of a probe under each person: (variants, people)."""
        return self._log_density(probe.values[:, None], predicted.values, predicted.variance + probe.variance)

    def population_log_density(self, probe: Estimate) -> Array:
        """Equation 9b, for each variant of a probe as anybody's: (variants,)."""
        return self._log_density(probe.values, self.mean, self.variance + probe.variance)

    def mean_attack_log_density(self, probe: Estimate, gain: float) -> Array:
        """Equation 9c, for each variant of a probe as a rescaled average of many people: (variants,)."""
        spread = parameters.MEAN_ATTACK_VARIANCE * gain**2 * self.variance
        return self._log_density(probe.values, gain * self.mean, spread + probe.variance + 1e-6 * self.variance)

    def gain(self, probe: Estimate) -> float:
        """g of equation 9c: the size of the multiple of μ that fits the probe best, by weighted least squares."""
        weighted_mean = self.mean.conj() / (self.variance + probe.variance)
        return float(abs((probe.values * weighted_mean).real.sum()) / ((self.mean * weighted_mean).real.sum() + 1e-9))

    def _log_density(self, values: Array, centre: Array, variance: Array) -> Array:
        """Equation 8: −Σ w [(ν + d) / 2 · log(1 + d |y − m|² / ((ν − 2) V)) + d / 2 · log V], less a constant.

        d is 2 for complex values and 1 for real ones.
        Searches spend most of their time here, so it works in place, on real arrays, with the faster `log`.
        """
        nu = parameters.DEGREES_OF_FREEDOM
        dimensions = 2 if np.iscomplexobj(values) else 1
        terms = _squared_difference(values.real, centre.real)
        if dimensions == 2:
            terms += _squared_difference(values.imag, centre.imag)
        terms *= dimensions / (nu - 2) / variance
        terms += 1
        np.log(terms, out=terms)
        distance = (terms.reshape(-1, self.weight.size) @ self.weight.ravel()).reshape(terms.shape[:-3])
        log_volume = (np.log(variance) * self.weight).sum((-3, -2, -1))
        return -(nu + dimensions) / 2 * distance - dimensions / 2 * log_volume


def independent_share(values: Array) -> float:
    """The share of complex values (people, stimuli, channels, values) that vary freely between people.

    In d free dimensions, the cosine between two people's offsets from the mean has a variance of 1 / d.
    """
    offsets = values.astype(complex) - values.mean(0)
    if len(values) < 4 or not offsets.any():
        return 1.0
    standardised = offsets / np.sqrt((abs(offsets) ** 2).mean((0, 1)) + 1e-30)
    varying = standardised[:, offsets.any(0)]
    rows = unit_length(np.hstack([varying.real, varying.imag]))
    cosines = (rows @ rows.T)[np.triu_indices(len(rows), 1)]
    return 1 / max(float(cosines.var()) * rows.shape[1], 1)


def _mean_over_stimuli(values: Array, used: Array) -> Array:
    return np.where(used, values, 0).sum(0) / np.maximum(np.count_nonzero(used, axis=0), 1)


def _squared_difference(one: Array, other: Array) -> Array:
    difference = np.ascontiguousarray(one) - np.ascontiguousarray(other)
    return np.square(difference, out=difference)
