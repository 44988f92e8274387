"""Learns how much of their difference from others people keep between days, from those who have several sessions."""

from dataclasses import replace

import numpy as np

from biometric.matching.likelihood import parameters
from biometric.matching.likelihood.model import Estimate, TwoCovarianceModel
from biometric.matching.likelihood.population import Population, Waves, split
from biometric.matching.likelihood.template import Template
from biometric.values.session import Array


def with_learnt_shares(population: Population, first: Template, last: Template) -> Population:
    """`first` and `last` have a session each of the same people, in the same order."""
    reference, is_harmonic = population.reference, population.layout.is_harmonic

    def evidence(sessions: Template) -> Waves:
        aligned = reference.align(reference.scale(sessions))[0]
        shared, own = split(reference, aligned.values, aligned.noise)
        return Waves(shared, Estimate(own.values, own.variance * (1 - 1 / len(reference.mean))))

    one, other, kinds = evidence(first), evidence(last), np.array([is_harmonic, ~is_harmonic])
    shared = learnt(population.shared, one.shared, other.shared, kinds)
    return replace(population, shared=shared, own=learnt(population.own, one.own, other.own, kinds))


def learnt(model: TwoCovarianceModel, one: Estimate, other: Estimate, kinds: Array) -> TwoCovarianceModel:
    """Equation 9 of docs/derivation.md. `kinds` marks the values that share one ρ: (kinds, values).

    Two sessions of a person have the covariance B and the variance T + N, so ρ is their correlation without the noise.
    Each person is scaled to the same power, which limits what a faulty or misnamed session can do.
    """
    noise = (one.variance + other.variance) / 2
    covariance = (one.values * other.values.conj()).real
    power = (abs(one.values) ** 2 + abs(other.values) ** 2) / 2
    precision = model.weight / model.variance / (1 + noise / model.variance) ** 2
    terms = np.array(np.broadcast_arrays(covariance, noise, power)) * precision
    share, people = model.between_share.copy(), len(power)
    for kind in kinds:
        sums = terms[..., kind].sum((2, 3, 4))
        # A lone stimulus has no departures, and a high F0 may leave a kind no values.
        if sums[-1].all():
            between, of_noise, _ = (sums / sums[-1]).mean(1)
            estimate = np.clip(between / max(1 - of_noise, 1e-9), 0, 1)
            share[kind] += (estimate - share[kind]) * people / (people + parameters.PRIOR_PEOPLE)
    return replace(model, between_share=share)
