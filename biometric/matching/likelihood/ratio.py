"""The log likelihood ratio of a probe under enrolled people. Equation numbers are those of docs/derivation.md."""

from dataclasses import dataclass, replace

import numpy as np

from biometric.matching.likelihood import alignment, parameters, typicality
from biometric.matching.likelihood.model import Estimate, TwoCovarianceModel
from biometric.matching.likelihood.population import Population, Waves, restrict, spectrum_shape, split
from biometric.matching.likelihood.template import SessionFeatures, Template, stack
from biometric.values.session import Array


@dataclass(frozen=True, eq=False)
class Prediction:
    """Where the next session lies: of each enrolled person, and of a stranger on that person's set-up."""

    target: Waves
    stranger: Waves
    target_spectrum: Estimate
    stranger_spectrum: Estimate
    attenuation: Array
    """The factor on the probe's noise, where the template shows that a filter has removed some."""


@dataclass(frozen=True, eq=False)
class Probe:
    """A probe under each of its likeliest alignments, and the part of its score that is the same for everybody."""

    stimuli: list[int]
    waves: Waves
    log_prior: Array
    spectrum: Estimate
    population_log_density: float


def predict(population: Population, templates: Template) -> Prediction:
    """Equations 10, 11 and 17."""
    reference, layout = population.reference, population.layout
    aligned = reference.align(reference.scale(templates))[0]
    shared, own = split(reference, aligned.values, aligned.noise)
    distance = typicality.atypicality(population, aligned)[:, None, None, None]
    strictness = np.clip((distance - parameters.UNUSUAL_FROM) / (1 - parameters.UNUSUAL_FROM), 0, 1).astype(np.float32)
    # A filter, or a gain that a fault has thrown off, shrinks the differences between people as it shrinks the noise.
    quieter = np.minimum(np.nan_to_num(aligned.relative_spectrum), 0)[..., layout.noise_band]
    compression = np.exp(strictness * quieter)
    # The harmonics' noise was measured where they lie, so it has shrunk already.
    attenuation = np.where(layout.is_harmonic & layout.has_f0, np.float32(1), compression)

    def of_kind(model: TwoCovarianceModel, template: Estimate, power: Array) -> tuple[Estimate, Estimate]:
        model = replace(model, variance=model.variance * compression)
        template = Estimate(template.values, template.variance * attenuation)
        set_up = _set_up_variance(power, model.variance + template.variance, strictness)
        return model.predict(template, set_up, templates.day_fraction)

    own_power = (abs(own.values) ** 2).sum(1, keepdims=True) / max(own.values.shape[1] - 1, 1)
    target_shared, stranger_shared = of_kind(population.shared, shared, abs(shared.values) ** 2)
    target_own, stranger_own = of_kind(population.own, own, own_power)
    shape = spectrum_shape(aligned)
    set_up = _set_up_variance(shape.values**2, population.spectrum.variance + shape.variance, strictness)
    spectra = population.spectrum.predict(shape, set_up, templates.day_fraction)
    return Prediction(Waves(target_shared, target_own), Waves(stranger_shared, stranger_own), *spectra, attenuation)


def prepare(population: Population, session: SessionFeatures) -> Probe:
    reference, stimuli = population.reference, session.stimuli
    scaled = reference.scale(stack([session], reference.protocol), stimuli)
    likeliest = np.argsort(-reference.log_posterior(scaled, stimuli)[0])[: parameters.ALIGNMENTS]
    values = scaled.values * alignment.phase_factors(reference.protocol)[likeliest][:, stimuli]
    waves, log_prior = split(reference, values, scaled.noise, stimuli), alignment.LOG_PRIOR[likeliest]

    # Equation 15: the probe as anybody's, or as an average of many people, at the size that fits best.
    anybody, mean = restrict(population.anybody, stimuli), reference.mean[stimuli]
    weighted_mean = mean.conj() / (reference.variance + scaled.noise[0])
    size = abs((values[0] * weighted_mean).real.sum()) / ((mean * weighted_mean).real.sum() + 1e-9)
    centre = split(reference, size * mean, scaled.noise[0], stimuli)
    spread = parameters.MEAN_ATTACK_VARIANCE
    average = Waves(*(Estimate(at.values, spread * usual.variance) for at, usual in zip(centre, anybody)))
    as_anybody = log_prior + _log_density(population, waves, anybody)
    as_average = log_prior + _log_density(population, waves, average) + np.log(parameters.MEAN_ATTACK_ODDS)
    log_density = float(_logsumexp(np.concatenate([as_anybody, as_average])))
    return Probe(stimuli, waves, log_prior, spectrum_shape(scaled), log_density)


def log_likelihood_ratio(population: Population, probe: Probe, prediction: Prediction) -> Array:
    """Equation 19, for each person."""

    def aligned_as(index: Array | tuple[slice, None]) -> Waves:
        return Waves(*(Estimate(own.values[index], own.variance * prediction.attenuation) for own in probe.waves))

    every = aligned_as((slice(None), None))
    joint = probe.log_prior[:, None] + _log_density(population, every, restrict(prediction.target, probe.stimuli))
    target = _logsumexp(joint)  # Equation 14.
    best = joint.argmax(0)
    stranger = restrict(prediction.stranger, probe.stimuli)
    same_set_up = probe.log_prior[best] + _log_density(population, aligned_as(best), stranger)  # Equation 16.
    non_target = np.maximum(probe.population_log_density, same_set_up)
    score = target - non_target + _spectrum_log_ratio(population.spectrum, probe.spectrum, prediction)
    return score - parameters.ONE_STIMULUS_MARGIN if len(probe.stimuli) == 1 else score


def _set_up_variance(power: Array, usual: Array, strictness: Array) -> Array:
    """F of equation 17: what people do not explain of a value's squared distance from the mean."""
    return np.maximum(power - parameters.SET_UP_FROM * usual, 0) + parameters.UNUSUAL_SET_UP * strictness * usual


def _log_density(population: Population, probe: Waves, predicted: Waves) -> Array:
    log_density = population.shared.log_density(probe.shared, predicted.shared)
    if (stimuli := probe.own.values.shape[-3]) > 1:
        # Departures sum to zero. That lowers the variance of each, and their number, by the same share.
        share = 1 - 1 / stimuli
        own, expected = (Estimate(part.own.values, share * part.own.variance) for part in (probe, predicted))
        log_density = log_density + share * population.own.log_density(own, expected)
    return log_density


def _spectrum_log_ratio(model: TwoCovarianceModel, probe: Estimate, prediction: Prediction) -> Array | float:
    """Equation 18."""
    if not model.weight.any():
        return 0.0
    anybody = model.log_density(probe, Estimate(np.zeros_like(probe.values), model.variance))
    non_target = np.maximum(anybody, model.log_density(probe, prediction.stranger_spectrum))
    log_ratio = model.log_density(probe, prediction.target_spectrum) - non_target
    unusual = parameters.UNUSUAL_NOISE_CHANCE
    return np.logaddexp(log_ratio + np.log(1 - unusual), np.log(unusual))


def _logsumexp(logs: Array) -> Array:
    """log Σ exp along the first axis. SciPy has it, but takes longer to import than `verify` may take to run."""
    top = logs.max(0)
    return top + np.log(np.exp(logs - top).sum(0))
