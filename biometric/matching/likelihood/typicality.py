"""How unlike the cohort a session is, in ways that gain, sign and delay do not explain.

Each measure is given as a share of its limit, so that a session is atypical from 1 on.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from biometric.features import fourier
from biometric.matching.likelihood import parameters
from biometric.matching.likelihood.normalisation import Normalised
from biometric.matching.likelihood.population import ALL, Population, restrict, spectrum_shape, split
from biometric.matching.likelihood.template import Template
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

FEWEST_FOR_SCREENING = 5
"""With a smaller cohort, no session is called atypical."""
_STRONGEST = 4
_LOW_BAND = 1
"""The second, up to about 40 Hz. The first shares its bins with drift."""
_SUSPECT_FROM, _MOST_SUSPECTS = 0.35, 0.1
"""A cohort member past this share of a limit is tested again against a cohort without them; at most one in ten."""
_LARGE_COHORT, _USUAL_QUANTILE, _MARGIN = 20, 0.9, 1.5
"""In a large cohort a limit is at least 1.5 times what nine people in ten stay under, as real tails may be long."""


def fit_without_outliers(protocol: EvokedProtocol, cohort: Template, scatter: Array) -> Population:
    """Leaves out members who are atypical, as after a forced enrolment, or their fault would pass for usual."""

    def fit(members: Array) -> Population:
        own = cohort.take(members)
        return _with_spreads(Population.fit(protocol, own, scatter[members]), own)

    def distances(population: Population) -> Array:
        return atypicality(population, population.reference.align(population.reference.scale(cohort))[0])

    everyone = np.arange(len(scatter))
    population = fit(everyone)
    if len(everyone) <= FEWEST_FOR_SCREENING:
        return population
    inside = distances(population)
    suspects = np.argsort(-inside)[: max(1, round(_MOST_SUSPECTS * len(everyone)))]
    if not (suspects := suspects[inside[suspects] > _SUSPECT_FROM]).size:
        return population
    without = fit(np.setdiff1d(everyone, suspects))
    outliers = suspects[distances(without)[suspects] >= 1]
    if len(outliers) == len(suspects):
        return without
    return fit(np.setdiff1d(everyone, outliers)) if outliers.size else population


def atypicality(population: Population, aligned: Normalised) -> Array:
    """For each person, the largest of the measures."""
    return np.max(list(measures(population, aligned).values()), 0)


def measures(population: Population, aligned: Normalised, stimuli: list[int] | slice = ALL) -> dict[str, Array]:
    """For each kind of atypicality, one value a person."""
    if population.people < FEWEST_FOR_SCREENING:
        return {"waves": np.zeros(len(aligned.values))}
    found = _against_fixed_limits(population, aligned, stimuli)
    return {name: value / population.spreads.get(f"{name} limit", 1) for name, value in found.items()}


def _against_fixed_limits(population: Population, aligned: Normalised, stimuli: list[int] | slice) -> dict[str, Array]:
    layout, reference = population.layout, population.reference
    places = np.arange(len(layout.hertz))[stimuli].tolist()
    waves, usual = split(reference, aligned.values, aligned.noise, stimuli), restrict(population.anybody, places)
    used = population.shared.weight > 0
    groups = [group for group in (used & ~layout.is_harmonic, used & layout.is_harmonic) if group.any()]

    def by_group(squared: Array) -> Array:
        return np.array([squared[..., group].mean((1, 3)).max(1) for group in groups])

    shared = abs(waves.shared.values) ** 2 / (usual.shared.variance + waves.shared.variance)
    found = {"waves": by_group(shared).max(0) / parameters.WAVE_LIMIT}
    if len(places) > 1:
        variance = (usual.own.variance + waves.own.variance) * (1 - 1 / len(places))
        own = by_group(abs(waves.own.values) ** 2 / variance)
        found["waves"] = np.maximum(found["waves"], own.max(0) / parameters.WAVE_LIMIT)
        found["stimuli"] = own.mean(0) / (parameters.STIMULI_LIMIT * _fewer_stimuli(len(places)))
    common, noise = _strongest_offsets(population, aligned, stimuli)
    variance = population.spreads["strongest"] * np.sqrt(len(layout.hertz) / len(places)) + noise
    found["strongest"] = (abs(common) ** 2 / variance).mean(-1).max(1) / parameters.STRONGEST_LIMIT
    if layout.has_f0:
        shape = spectrum_shape(aligned)
        squared = shape.values**2 / (population.spectrum.variance + shape.variance)
        found["noise"] = squared[..., population.spectrum.weight > 0].mean((1, 3)).max(1) / parameters.NOISE_LIMIT
    contrast, noise = _low_noise_contrast(population, aligned)
    squared = (contrast - population.spreads["low noise mean"]) ** 2 / (population.spreads["low noise"] + noise)
    found["low noise"] = np.nan_to_num(squared).max(1) / parameters.LOW_NOISE_LIMIT
    return {name: value / prediction_factor(population.people) for name, value in found.items()}


def is_mislabelled(population: Population, aligned: Normalised, stimuli: list[int]) -> bool:
    """Whether one session's stimuli fit the cohort much better with two of them swapped, or all moved along."""
    count = len(stimuli)
    if count < 2 or population.people < FEWEST_FOR_SCREENING:
        return False
    orders = [np.roll(np.arange(count), step) for step in range(count)] + [np.arange(count)[::-1]]
    for one, other in combinations(range(count), 2):
        orders.append(order := np.arange(count))
        order[[one, other]] = other, one
    own = split(population.reference, aligned.values[0, orders], aligned.noise[0], stimuli).own
    # The cohort's means are themselves uncertain, by one person's variance over their number.
    variance = (population.own.variance + own.variance) * (1 + 1 / population.people)
    misfit = (population.own.weight * abs(own.values) ** 2 / variance).sum((1, 2, 3))
    return bool(misfit[0] - misfit.min() > parameters.MISLABELLED_LIMIT * prediction_factor(population.people))


def prediction_factor(people: int) -> float:
    """By how much a limit on a squared distance widens when its mean and variance come from n people.

    A new person's complex Gaussian value then has |x − mean|² / variance ~ (1 + 1 / n) F(2, 2 (n − 1)), where a known
    mean and variance give an exponential. This is the ratio of their upper quantiles at α, both in closed form.
    """
    degrees, known = people - 1, -np.log(parameters.PREDICTION_ALPHA)
    return float((1 + 1 / people) * degrees * np.expm1(known / degrees) / known)


def _fewer_stimuli(stimuli: int) -> float:
    """A mean over fewer departures than the four vowels' varies more."""
    return max(1.0, (3 / (stimuli - 1)) ** 0.25)


def _strongest_offsets(population: Population, aligned: Normalised, stimuli: list[int] | slice) -> tuple[Array, Array]:
    """The strongest coefficients' offsets, averaged over the stimuli, where an artefact adds up; and their noise.

    Both are shaped (people, channels, coefficients).
    """
    chosen = strongest(population)
    offsets = (aligned.values - population.reference.mean[stimuli])[..., chosen]
    return offsets.mean(1), aligned.noise[..., chosen].mean(1) / offsets.shape[1]


def strongest(population: Population) -> Array:
    """The places of the coefficients with the most power: the first harmonics, or with no F0 twice as many bins."""
    power = population.reference.power.sum((0, 1))
    if population.layout.has_f0:
        return np.flatnonzero(population.layout.is_harmonic & (population.layout.hertz > 0).all(0))[:_STRONGEST]
    return np.argsort(-power)[: 2 * _STRONGEST]


def _low_noise_contrast(population: Population, aligned: Normalised) -> tuple[Array, Array]:
    """The log noise in a low band less that at the harmonics, which a high-pass filter changes; and its error.

    Both are shaped (people, channels). NaN with one sub-average.
    """
    layout, relative = population.layout, aligned.relative_spectrum[:, 0]
    harmonics = relative[..., fourier.SLOW_BANDS :]
    level = np.nansum(harmonics, -1) / np.maximum(np.count_nonzero(~np.isnan(harmonics), axis=-1), 1)
    contrast = relative[..., _LOW_BAND] - level
    estimates = np.count_nonzero(layout.noise_band == _LOW_BAND) * (1 / aligned.noise_fraction - 1).sum((1, 2))
    return contrast, 1 / np.maximum(estimates, 1)


def _with_spreads(population: Population, cohort: Template) -> Population:
    if (people := population.people) < FEWEST_FOR_SCREENING:
        return population
    aligned = population.reference.align(population.reference.scale(cohort))[0]
    spreads = dict(population.spreads)
    common, noise = _strongest_offsets(population, aligned, ALL)
    observed, usual_noise = (abs(common) ** 2).sum(0) / (people - 1), np.median(noise, 0)
    spreads["strongest"] = np.maximum(observed - usual_noise, parameters.LEAST_VARIANCE * usual_noise)
    contrast, noise = _low_noise_contrast(population, aligned)
    known = ~np.isnan(contrast).any(1)
    if np.count_nonzero(known) >= FEWEST_FOR_SCREENING:
        spreads["low noise mean"] = contrast[known].mean(0)
        spreads["low noise"] = np.maximum(contrast[known].var(0, ddof=1) - noise[known].mean(), noise[known].mean())
    else:
        spreads["low noise mean"] = spreads["low noise"] = np.array(np.nan)
    population = replace(population, spreads=spreads)
    if people >= _LARGE_COHORT:
        for name, values in _against_fixed_limits(population, aligned, ALL).items():
            spreads[f"{name} limit"] = np.maximum(1, _MARGIN * np.quantile(values, _USUAL_QUANTILE))
    return population
