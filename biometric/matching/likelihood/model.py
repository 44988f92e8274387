"""The two-covariance model of Brümmer and de Villiers (2010), with heavy tails after Kenny (2010).

    x = the set-up's offset + the person's + the day's + this recording's noise

x is measured from the cohort's mean, and the four terms have the variances F, B, W and N. All are diagonal, and
T = B + W. F is zero unless a template lies further out than people do. A stranger may share the set-up's offset.
Unlike Kenny's, the tails are put on the predictive densities, which keeps the score in closed form.
Equation numbers are those of docs/derivation.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from biometric.features.spectra import unit_length
from biometric.matching.likelihood import parameters
from biometric.values.session import Array


class Estimate(NamedTuple):
    """Values shaped (…, stimuli, channels, values), and the variance of the error in them."""

    values: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class TwoCovarianceModel:
    """The population's side of one kind of evidence. Fields are (channels, values), or broadcast to it."""

    variance: Array
    """T."""
    between_share: Array
    """ρ = B / T."""
    weight: Array
    """w. Zero leaves a value out."""

    def predict(self, template: Estimate, set_up: Array, day_fraction: Array) -> tuple[Estimate, Estimate]:
        """Equations 10 and 11: the next session of this person, and that of a stranger on the same set-up.

        If the two sessions share the variance c, then k = c / (F + B + W / n + N), the mean is k x, and the variance
        is F + T − k c. The person shares c = F + B, and the stranger c = F.
        """
        between = self.between_share * self.variance
        within = self.variance - between
        days_and_noise = within * day_fraction + template.variance
        observed = set_up + between + days_and_noise
        own_shrinkage, stranger_shrinkage = (set_up + between) / observed, set_up / observed
        # The variances are rearranged, so that a large F does not swallow the rest in 32 bits.
        own = Estimate(own_shrinkage * template.values, within + own_shrinkage * days_and_noise)
        stranger_variance = self.variance + stranger_shrinkage * (between + days_and_noise)
        return own, Estimate(stranger_shrinkage * template.values, stranger_variance)

    def log_density(self, probe: Estimate, predicted: Estimate) -> Array:
        """Equation 12: −Σ w [(ν + d) / 2 · log(1 + d |y − m|² / ((ν − 2) V)) + d / 2 · log V], less a constant.

        d is 2 for complex values and 1 for real ones. The last three axes are summed, and the others broadcast.
        Searches spend most of their time here, so it works in place, on real arrays, with the faster `log`.
        """
        nu, variance = parameters.DEGREES_OF_FREEDOM, probe.variance + predicted.variance
        dimensions = 2 if np.iscomplexobj(probe.values) else 1
        terms = _squared_difference(probe.values.real, predicted.values.real)
        if dimensions == 2:
            terms += _squared_difference(probe.values.imag, predicted.values.imag)
        terms *= dimensions / (nu - 2) / variance
        terms += 1
        np.log(terms, out=terms)
        weights = np.broadcast_to(self.weight, terms.shape[-3:])
        distance = (terms.reshape(-1, weights.size) @ weights.ravel()).reshape(terms.shape[:-3])
        log_volume = (np.log(variance) * weights).sum((-3, -2, -1))
        return -(nu + dimensions) / 2 * distance - dimensions / 2 * log_volume


def variance_between_people(observed: Array, noise: Array, degrees: float) -> Array:
    """T of equation 8: the cohort's variance, less the noise and the one standard error that chance adds to that."""
    floor = np.maximum(parameters.LEAST_VARIANCE * noise, 1e-8 * observed.max() + 1e-20)
    return np.maximum(observed - noise * (1 + 1 / np.sqrt(degrees)), floor)


def independent_share(offsets: Array) -> float:
    """The share of complex offsets from the mean (people, …) that vary freely between people.

    In d free dimensions, the cosine between two people's offsets has a variance of 1 / d.
    """
    if len(offsets) < 4 or not offsets.any():
        return 1.0
    varying = offsets[:, offsets.any(0)].astype(complex)
    standardised = varying / np.sqrt((abs(varying) ** 2).mean(0))
    rows = unit_length(np.hstack([standardised.real, standardised.imag]))
    cosines = (rows @ rows.T)[np.triu_indices(len(rows), 1)]
    return 1 / max(float(cosines.var()) * rows.shape[1], 1)


def _squared_difference(one: Array, other: Array) -> Array:
    difference = np.ascontiguousarray(one) - np.ascontiguousarray(other)
    return np.square(difference, out=difference)
