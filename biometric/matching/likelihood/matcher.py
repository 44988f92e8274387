"""The default matcher for responses, as galleries and benchmarks call it."""

from collections.abc import Mapping, Sequence

import numpy as np

from biometric.conformed import ConformedResponses
from biometric.faults import Correction, Screening
from biometric.matching.calibration import ScoreScale
from biometric.matching.interface import EvokedMatcher, Model, Templates
from biometric.matching.likelihood import parameters, ratio, screening, template, typicality
from biometric.matching.likelihood.pooling import pooled
from biometric.matching.likelihood.population import Population
from biometric.matching.likelihood.template import SessionFeatures, Template
from biometric.matching.shortlist import CoarseEmbedding
from biometric.session import Array

_AT_ONCE = 128
"""Templates whose working arrays fit a processor's cache."""


class Likelihood(EvokedMatcher[SessionFeatures]):
    """Scores are natural-log likelihood ratios: "this person" against "anyone else, or an average of many"."""

    revision = 3
    t_norm = False
    corrects_faults = True
    takes_partial_probes = True
    scale = ScoreScale(overstatement=parameters.OVERSTATEMENT)

    def extract(self, conformed: ConformedResponses) -> SessionFeatures:
        return template.extract(conformed, self.protocol)

    def template(self, sessions: Sequence[SessionFeatures]) -> Array:
        if len(sessions) == 1:
            return sessions[0].rows
        return pooled(template.stack(sessions, self.protocol), self.protocol).to_rows()[0]

    def fit(self, people: Mapping[str, Sequence[SessionFeatures]]) -> Model:
        sessions = [own[0] for own in people.values()]
        scatter = np.array([session.scatter for session in sessions])
        return typicality.fit_without_outliers(
            self.protocol, template.stack(sessions, self.protocol), scatter
        ).to_arrays()

    def score(self, model: Model, templates: Templates, probes: Sequence[SessionFeatures]) -> Array:
        population = Population.from_arrays(self.protocol, model)
        prepared = [ratio.prepare(population, probe) for probe in probes]
        scores = np.empty((len(probes), len(templates.names)))
        for start in range(0, len(templates.names), _AT_ONCE):
            people = slice(start, start + _AT_ONCE)
            prediction = ratio.predict(population, self._named(templates.values[people]))
            for row, probe in enumerate(prepared):
                scores[row, people] = ratio.log_likelihood_ratio(population, probe, prediction)
        return scores

    def screen(self, model: Model, session: SessionFeatures) -> Screening:
        population = Population.from_arrays(self.protocol, model)
        return screening.screen(population, self._named(session.rows[None]), session.stimuli)

    def between_visits(self, model: Model, enrolled: Array, probe: SessionFeatures) -> list[Correction]:
        population, both = Population.from_arrays(self.protocol, model), (enrolled[None], probe.rows[None])
        return screening.between_visits(population, self._named(both[0]), self._named(both[1]), probe.stimuli)

    def embedding(self, model: Model, cohort: Templates) -> CoarseEmbedding:
        """With Gaussians for the t's, and the cohort's usual variance V for everyone's, the score is a distance.

        Each real axis is scaled by √(w / V) if it is half of a complex value, and else by √(w / 2V).
        A stimulus that a probe lacks is taken to depart by nothing from the mean of the others.
        """
        population, stimuli = Population.from_arrays(self.protocol, model), len(self.protocol.stimuli)

        def real_columns(shared: Array, own: Array, spectrum: Array) -> Array:
            parts = [shared.astype(np.complex64), own.astype(np.complex64), spectrum.astype(np.float32)]
            return np.hstack([np.ascontiguousarray(part).reshape(len(part), -1).view(np.float32) for part in parts])

        def of_templates(rows: Array) -> Array:
            predicted = ratio.predict(population, self._named(rows))
            return real_columns(*(part.values for part in (*predicted.target, predicted.target_spectrum)))

        def of_probe(session: SessionFeatures) -> tuple[Array, Array]:
            probe = ratio.prepare(population, session)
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
