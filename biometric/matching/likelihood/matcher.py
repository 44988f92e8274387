"""The default matcher for responses, as galleries and benchmarks call it."""

from collections.abc import Mapping, Sequence

import numpy as np

from biometric.conformed import ConformedResponses
from biometric.matching.interface import EvokedMatcher, Model, Templates
from biometric.matching.likelihood import parameters, template
from biometric.matching.likelihood.population import LOG_PRIOR, Population
from biometric.matching.likelihood.template import SessionFeatures, Template
from biometric.matching.shortlist import CoarseEmbedding
from biometric.session import Array

_AT_ONCE = 128
"""Templates whose working arrays fit a processor's cache."""


class Likelihood(EvokedMatcher[SessionFeatures]):
    """Scores are natural-log likelihood ratios: "this person" against "anyone else, or an average of many"."""

    revision = 2
    t_norm = False
    steepest_tail = parameters.STEEPEST_TAIL

    def extract(self, conformed: ConformedResponses) -> SessionFeatures:
        return template.extract(conformed)

    def template(self, sessions: Sequence[SessionFeatures]) -> Array:
        if len(sessions) == 1:
            return sessions[0].rows
        return template.stack(sessions, self.protocol.width).pooled().to_rows()[0]

    def fit(self, people: Mapping[str, Sequence[SessionFeatures]]) -> Model:
        return Population.fit(self.protocol, [own[0] for own in people.values()]).to_arrays()

    def score(self, model: Model, templates: Templates, probes: Sequence[SessionFeatures]) -> Array:
        population = Population.from_arrays(self.protocol, model)
        prepared = [population.prepare(probe) for probe in probes]
        scores = np.empty((len(probes), len(templates.names)))
        for start in range(0, len(templates.names), _AT_ONCE):
            people = slice(start, start + _AT_ONCE)
            predicted = population.predict(self._named(templates.values[people]))
            for row, probe in enumerate(prepared):
                scores[row, people] = population.log_likelihood_ratio(probe, predicted)
        return scores

    def embedding(self, model: Model, cohort: Templates) -> CoarseEmbedding:
        """With Gaussians for the t's, and the cohort's mean variance V for everyone's, the score is a distance.

        Each real axis is scaled by √(w / V) if it is half of a complex value, and else by √(w / 2V).
        """
        population = Population.from_arrays(self.protocol, model)
        models, members = population.models, self._named(cohort.values)

        def real_columns(values: Mapping[str, Array]) -> Array:
            rows = (values[kind].astype(models[kind].mean.dtype, order="C") for kind in models)
            return np.hstack([row.reshape(len(row), -1).view(np.float32) for row in rows])

        def of_templates(rows: Array) -> Array:
            predicted = population.predict(self._named(rows))
            return real_columns({kind: predicted[kind].values - models[kind].mean for kind in models})

        def of_probe(probe: SessionFeatures) -> tuple[Array, Array]:
            variants, offsets = population.prepare(probe).variants, {}
            for kind, own in variants.items():
                offsets[kind] = (own.values - models[kind].mean).repeat(LOG_PRIOR.size // len(own.values), 0)
            return real_columns(offsets), LOG_PRIOR.ravel()

        predicted, measured, scales = population.predict(members), population.noise.split(members), {}
        for kind, own in models.items():
            variance = (predicted[kind].variance + measured[kind].variance).mean(0)
            each_axis = 1 + 1j if np.iscomplexobj(own.mean) else np.sqrt(0.5)
            scales[kind] = each_axis * np.sqrt(own.weight / variance)[None]
        return CoarseEmbedding(of_templates, of_probe, real_columns(scales)[0], cohort.values)

    def _named(self, rows: Array) -> Template:
        return Template.from_rows(rows, self.protocol.width)
