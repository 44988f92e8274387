"""The default matcher for responses, as galleries and benchmarks call it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from biometric.matching.calibration import ScoreScale
from biometric.matching.interface import EvokedMatcher, Model, Templates
from biometric.matching.likelihood import ratio, screening, template, typicality
from biometric.matching.likelihood.between_days import with_learnt_shares
from biometric.matching.likelihood.pooling import pooled
from biometric.matching.likelihood.population import Population, spectrum_shape, split
from biometric.matching.likelihood.template import SessionFeatures, Template
from biometric.matching.shortlist import CoarseEmbedding
from biometric.values.conformed import ConformedResponses
from biometric.values.faults import Correction, Screening
from biometric.values.protocol import Protocol
from biometric.values.session import Array

T = TypeVar("T")
_AT_ONCE = 128
"""Templates whose working arrays fit a processor's cache."""


class Likelihood(EvokedMatcher[SessionFeatures]):
    """Scores are natural-log likelihood ratios: "this person" against "anyone else, or an average of many"."""

    revision = 4
    t_norm = False
    corrects_faults = True
    takes_partial_probes = True
    scale = ScoreScale(is_log_ratio=True)

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol)
        # One decision screens, shortlists and scores the same probe under the same model.
        self._population = _keeping_last(lambda model: Population.from_arrays(self.protocol, model))
        self._prepare = _keeping_last(ratio.prepare)
        self._usual_noise = _keeping_last(self._median_noise)

    def extract(self, conformed: ConformedResponses) -> SessionFeatures:
        return template.extract(conformed, self.protocol)

    def template(self, sessions: Sequence[SessionFeatures]) -> Array:
        if len(sessions) == 1:
            return sessions[0].rows
        return pooled(template.stack(sessions, self.protocol), self.protocol).to_rows()[0]

    def fit(self, people: Mapping[str, Sequence[SessionFeatures]]) -> Model:
        sessions = [own[0] for own in people.values()]
        scatter = np.array([session.scatter for session in sessions])
        population = typicality.fit_without_outliers(self.protocol, template.stack(sessions, self.protocol), scatter)
        repeated = [own for own in people.values() if len(own) > 1]
        # With no F0 the weights are rougher, and a learnt ρ lets more strangers past a fixed threshold.
        if repeated and population.layout.has_f0:
            first, last = (template.stack([own[place] for own in repeated], self.protocol) for place in (0, -1))
            population = with_learnt_shares(population, first, last)
        return population.to_arrays()

    def score(self, model: Model, templates: Templates, probes: Sequence[SessionFeatures]) -> Array:
        population = self._population(model)
        prepared = [self._prepare(population, probe) for probe in probes]
        scores = np.empty((len(probes), len(templates.names)))
        for start in range(0, len(templates.names), _AT_ONCE):
            people = slice(start, start + _AT_ONCE)
            prediction = ratio.predict(population, self._named(templates.values[people]))
            for row, probe in enumerate(prepared):
                scores[row, people] = ratio.log_likelihood_ratio(population, probe, prediction)
        return scores

    def screen(self, model: Model, session: SessionFeatures) -> Screening:
        population = self._population(model)
        return screening.screen(population, self._named(session.rows[None]), session.stimuli)

    def noise_ratio(self, model: Model, cohort: Templates, session: SessionFeatures) -> float | None:
        population = self._population(model)
        own = population.reference.scale(self._named(session.rows[None]), session.stimuli).noise_level.item()
        usual = self._usual_noise(population, cohort.values)
        return None if np.isnan(own) else own / usual

    def _median_noise(self, population: Population, cohort: Array) -> float:
        levels = population.reference.scale(self._named(cohort)).noise_level
        return float(np.median(np.nan_to_num(levels, nan=1.0)))

    def between_visits(self, model: Model, enrolled: Array, probe: SessionFeatures) -> list[Correction]:
        population, both = self._population(model), (enrolled[None], probe.rows[None])
        return screening.between_visits(population, self._named(both[0]), self._named(both[1]), probe.stimuli)

    def embedding(self, model: Model, cohort: Templates) -> CoarseEmbedding:
        """With Gaussians for the t's, and the cohort's usual variance V for everyone's, the score is a distance.

        Each real axis is scaled by √(w / V) if it is half of a complex value, and else by √(w / 2V).
        A stimulus that a probe lacks is taken to depart by nothing from the mean of the others.
        """
        population, stimuli = self._population(model), len(self.protocol.stimuli)

        def real_columns(shared: Array, own: Array, spectrum: Array) -> Array:
            parts = [shared.astype(np.complex64), own.astype(np.complex64), spectrum.astype(np.float32)]
            return np.hstack([np.ascontiguousarray(part).reshape(len(part), -1).view(np.float32) for part in parts])

        def of_templates(rows: Array) -> Array:
            templates = self._named(rows)
            aligned = population.reference.align(population.reference.scale(templates))[0]
            estimates = (*split(population.reference, aligned.values, aligned.noise), spectrum_shape(aligned))
            models, no_set_up = (population.shared, population.own, population.spectrum), np.zeros(1, np.float32)
            predicted = (m.predict(own, no_set_up, templates.day_fraction)[0] for m, own in zip(models, estimates))
            return real_columns(*(own.values for own in predicted))

        def of_probe(session: SessionFeatures) -> tuple[Array, Array]:
            probe = self._prepare(population, session)
            shared, own = probe.waves
            departures = np.zeros((len(own.values), stimuli, *own.values.shape[2:]), np.complex64)
            departures[:, probe.stimuli] = own.values
            spectrum = probe.spectrum.values.repeat(len(departures), 0)
            return real_columns(shared.values, departures, spectrum), probe.log_prior

        members = self._named(cohort.values)
        predicted, noise = ratio.predict(population, members), population.reference.scale(members).noise
        noise = np.median(noise.mean(1), 0)

        def scale(weight: Array, variance: Array, probe_noise: Array | float) -> Array:
            return np.sqrt(weight / (np.median(variance, 0) + probe_noise))[None]

        shared = (1 + 1j) * scale(population.shared.weight, predicted.target.shared.variance, noise / stimuli)
        own = (1 + 1j) * scale(population.own.weight, predicted.target.own.variance, noise).repeat(stimuli, 1)
        spectrum = scale(population.spectrum.weight / 2, 2 * predicted.target_spectrum.variance, 0.0)
        return CoarseEmbedding(of_templates, of_probe, real_columns(shared, own, spectrum)[0], cohort.values)

    def _named(self, rows: Array) -> Template:
        return Template.from_rows(rows, self.protocol)


def _keeping_last(function: Callable[..., T]) -> Callable[..., T]:
    """Gives either of the last two results again for the very same arguments: a decision may use two models.

    `functools.lru_cache` cannot take a dictionary.
    """
    last: list[tuple[tuple[Any, ...], T]] = []

    def call(*arguments: Any) -> T:
        for known, result in last:
            if all(one is other for one, other in zip(known, arguments)):
                return result
        last[:] = [*last[-1:], (arguments, result := function(*arguments))]
        return result

    return call
