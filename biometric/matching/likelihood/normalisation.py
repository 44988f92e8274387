"""Brings a template to the cohort's gain, sign and delay, and says how noisy each of its values then is.

Equation numbers are those of docs/derivation.md.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from biometric.features import fourier
from biometric.matching.likelihood import alignment, parameters
from biometric.matching.likelihood.template import Template
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

_TINY = 1e-20
_MOST_LOST = 0.99


@dataclass(frozen=True, eq=False)
class Normalised:
    """Templates at the cohort's gain. Every field has the axes (people, stimuli, channels, values)."""

    values: Array
    noise: Array
    """N: the variance of the noise in each value."""
    relative_spectrum: Array
    """log(S / the cohort's usual S), for all stimuli together. NaN where it is unknown."""
    noise_fraction: Array
    gain: Array
    """g: what the template was divided by."""

    @property
    def noise_level(self) -> Array:
        """For each person: the harmonics' noise in the mean, over that in a usual sub-average. NaN if unknown."""
        harmonics = self.relative_spectrum[..., fourier.SLOW_BANDS :]
        known = np.count_nonzero(~np.isnan(harmonics), axis=(1, 2, 3))
        level = np.exp(np.nansum(harmonics, (1, 2, 3)) / np.where(known, known, np.nan))
        return level * self.noise_fraction.mean((1, 2, 3))


@dataclass(frozen=True, eq=False)
class Reference:
    """The cohort's usual session. Arrays are (stimuli, channels, values), or broadcast to it, in µV and µV²."""

    protocol: EvokedProtocol
    usual_spectrum: Array
    noise_scale: Array
    """a of equation 3."""
    power: Array
    """p: the mean of |x|², without the noise."""
    mean: Array
    variance: Array
    """Between people, without the noise."""

    @classmethod
    def fit(cls, protocol: EvokedProtocol, cohort: Template, scatter: Array) -> Self:
        """`scatter` is each person's variance between sub-averages, or zero."""
        size = (abs(cohort.coefficients) ** 2).sum((1, 2, 3), keepdims=True) + _TINY
        gain = np.sqrt(size / np.median(size))
        values, spectra = cohort.coefficients / gain, cohort.noise_spectrum / gain**2
        measured = np.count_nonzero(spectra > 0, axis=(0, 1))
        usual = np.exp(
            np.log(np.where(spectra > 0, spectra, 1)).sum((0, 1)) / np.maximum(measured, 1, dtype=np.float32)
        )
        nothing = np.zeros_like(values[0])
        reference = cls(protocol, usual, np.ones(1), nothing.real, nothing, nothing.real)
        level = reference._noise_level(reference._relative_spectrum(spectra))
        reference = replace(reference, noise_scale=_noise_scale(protocol, cohort, values, scatter / gain**2, level))
        noise = (level * reference.noise_scale * cohort.noise_fraction).mean(0)
        power = np.maximum((abs(values) ** 2).mean(0) - noise, parameters.LEAST_VARIANCE * noise) + _TINY
        reference = replace(reference, power=power, variance=power.mean(0))
        if len(values) <= 2:
            # Two people cannot estimate the population's mean, so their whole response counts as personal.
            return reference
        aligned = scaled = reference.scale(cohort)
        # Start from the median, which a few misaligned sessions hardly move.
        mean = np.median(scaled.values.real, 0) + 1j * np.median(scaled.values.imag, 0)
        for _ in range(2):
            variance = np.maximum((abs(aligned.values - mean) ** 2 - scaled.noise).mean((0, 1)), 0)
            reference = replace(reference, mean=mean, variance=variance)
            aligned = reference.align(scaled)[0]
            mean = aligned.values.mean(0)
        return replace(reference, mean=mean)

    def scale(self, template: Template, stimuli: list[int] | slice = slice(None)) -> Normalised:
        """Equations 3 and 4. `stimuli` are the places of those that the template has."""
        power, lost = self.power[stimuli], np.minimum(template.lost, _MOST_LOST)
        observed = abs(template.coefficients) ** 2

        def noise_at(squared_gain: Array) -> tuple[Array, Array]:
            relative = self._relative_spectrum(template.noise_spectrum / squared_gain)
            return self._noise_level(relative) * self.noise_scale * template.noise_fraction + _TINY, relative

        squared_gain = (_total(observed) + _TINY) / power.sum()
        # A tone or step that swells a few values would raise the gain, and shrink all the others alike.
        # Only periodic responses to several stimuli are steady enough to tell that from the person.
        is_robust = fourier.layout(self.protocol).has_f0 and len(power) > 1
        for _ in range(3 if is_robust else 2):
            noise = noise_at(squared_gain)[0]
            weights = (1 - lost) * power / (power + noise)
            if is_robust:
                excess = (observed / squared_gain / (power + noise)).mean(1, keepdims=True) / parameters.GAIN_OUTLIER
                weights = weights / np.maximum(excess, 1) ** 2
            expected = _total(weights * power) + _TINY
            ratio = _total(weights * (observed / squared_gain - noise)) / expected
            ratio_error = np.sqrt(_total(weights**2 * noise * (noise + 2 * power))) / expected
            squared_gain = squared_gain * np.maximum(ratio, np.clip(ratio_error, 1e-3, 1))
        log_gain, error = np.log(squared_gain) / 2, np.minimum(ratio_error / 2, 1)
        # The prior moves the estimate by at most 1.5 times its error, so that a wrong unit is still undone in full.
        log_gain -= np.clip(log_gain * error**2 / (error**2 + parameters.GAIN_SD**2), -1.5 * error, 1.5 * error)
        gain = np.exp(log_gain)
        noise, relative = noise_at(gain**2)
        noise = noise + parameters.LOST_FACTOR * lost / (1 - lost) * (noise + power)
        return Normalised(template.coefficients / gain, noise, relative, template.noise_fraction, gain)

    def log_posterior(self, scaled: Normalised, stimuli: list[int] | slice = slice(None)) -> Array:
        """Of each alignment: (people, alignments)."""
        factors = alignment.phase_factors(self.protocol)[:, stimuli]
        return alignment.log_posterior(scaled.values, self.mean[stimuli], self.variance + scaled.noise, factors)

    def align(self, scaled: Normalised, stimuli: list[int] | slice = slice(None)) -> tuple[Normalised, Array]:
        """Each with its likeliest alignment undone, and the numbers of those."""
        best = self.log_posterior(scaled, stimuli).argmax(1)
        return replace(scaled, values=scaled.values * alignment.phase_factors(self.protocol)[best][:, stimuli]), best

    def _relative_spectrum(self, spectra: Array) -> Array:
        """The stimuli measure the same noise, so they pool it."""
        measured = np.count_nonzero(spectra > 0, axis=1, keepdims=True).astype(np.float32)
        pooled = spectra.sum(1, keepdims=True) / np.maximum(measured, 1)
        return np.log(np.where(measured > 0, pooled / self.usual_spectrum, np.nan))

    def _noise_level(self, relative_spectrum: Array) -> Array:
        """S at each coefficient. The cohort's usual S stands in for an unknown one."""
        layout, known = fourier.layout(self.protocol), ~np.isnan(relative_spectrum)
        relative = np.where(known, relative_spectrum, 0)
        if layout.has_f0:
            # Scatter gives few estimates of the slow wave's noise, so that follows the second harmonic's band.
            bands = np.where(layout.is_harmonic, layout.noise_band, fourier.SLOW_BANDS + 1)
            return (self.usual_spectrum * np.exp(relative))[..., bands]
        # With no F0 every band has few estimates, so they give one level together.
        level = relative.sum(-1, keepdims=True) / np.maximum(known.sum(-1, keepdims=True, dtype=np.float32), 1)
        return self.usual_spectrum[..., layout.noise_band] * np.exp(level)


def _noise_scale(protocol: EvokedProtocol, cohort: Template, values: Array, scatter: Array, level: Array) -> Array:
    """a of equation 3: each coefficient's noise over the level S that stands for it, (channels, coefficients)."""
    layout, stimuli = fourier.layout(protocol), len(protocol.stimuli)
    repeated = scatter.any((1, 2, 3))
    if repeated.any():
        kept = np.maximum(1 - cohort.lost, 1 - _MOST_LOST)
        scale = (scatter / level)[repeated].sum((0, 1)) / kept[repeated].sum((0, 1))
    elif layout.has_f0 and stimuli > 1 and len(values) > 2:
        # A person's slow wave is much the same for every stimulus, so stimuli stand in for sub-averages.
        scale = (values - values.mean(0)).var(1, ddof=1).sum(0) / (len(values) - 1) / level.mean((0, 1))
    else:
        # With nothing to measure it by, a quarter of the variance between people is taken for noise.
        spread = values.var(0) if len(values) > 1 else abs(values[0]) ** 2
        scale = spread.mean(0) / 4 / level.mean((0, 1))
    return np.where(layout.is_harmonic & layout.has_f0, 1, scale).astype(np.float32)


def _total(values: Array) -> Array:
    return values.sum((1, 2, 3), keepdims=True)
