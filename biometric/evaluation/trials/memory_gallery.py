"""A gallery in memory, for the decision layer to decide on. It has no lockout, no copy check and no log."""

from collections.abc import Collection, Mapping, Sequence
from typing import Self

import numpy as np

from biometric.decision import enrolment, scorers, search_calibration
from biometric.decision.enrolled import Enrolled, Matchers, ScorerKey, Settings
from biometric.decision.sample import Sample
from biometric.decision.search_calibration import SelfSearch
from biometric.evaluation.data.corpus import LabelledSession
from biometric.evaluation.data.samples import Samples
from biometric.matching.interface import Templates
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE
from biometric.modalities import AnyModality, infer_modality
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Array


class MemoryGallery(Enrolled):
    """It never changes. `models_from` lends its scorers, so that people can be claimed whom no model has seen."""

    def __init__(
        self,
        settings: Settings,
        modality: AnyModality,
        people: Mapping[str, Sequence[Sample]],
        matchers: Matchers,
        models_from: Self | None = None,
    ) -> None:
        super().__init__(matchers)
        self._settings, self._modality, self._people, self._models_from = settings, modality, people, models_from
        self._learnt: dict[str, int] = {}
        self._templates: dict[str, Array] = {}
        self._scorers: dict[ScorerKey, Scorer] = {}

    def with_people(self, people: Mapping[str, Sequence[Sample]]) -> Self:
        """Other sessions of its people, to be scored by this gallery's models and thresholds."""
        return type(self)(self._settings, self._modality, people, self._matchers, models_from=self)

    def with_learnt(self, name: str, probe: Sample, most: int) -> Self:
        """After a person's template has learnt a probe. Past `most`, their oldest learnt one goes."""
        anchor = self.anchor(name)
        learnt = [*self._people[name][len(anchor) :], probe][-most:]
        changed = type(self)(self._settings, self._modality, {**self._people, name: anchor + learnt}, self._matchers)
        changed._learnt = self._learnt | {name: len(learnt)}
        changed._templates = {other: template for other, template in self._templates.items() if other != name}
        changed._scorers = {key: scorer for key, scorer in self._scorers.items() if key.anchors_only}
        return changed

    @property
    def title(self) -> str:
        return "the benchmark's gallery"

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def modality(self) -> AnyModality:
        return self._modality

    @property
    def people(self) -> int:
        return len(self._people)

    def cohort(self, everyone: bool = False) -> list[str]:
        if self._models_from:
            return self._models_from.cohort(everyone)
        return self.names() if everyone else self.names()[:COHORT_SIZE]

    def names(self) -> list[str]:
        return list(self._people)

    def samples(self, name: str) -> list[Sample]:
        return list(self._people[name])

    def count_learnt(self, name: str) -> int:
        return self._learnt.get(name, 0)

    def anchor(self, name: str) -> list[Sample]:
        return list(self._people[name][: len(self._people[name]) - self.count_learnt(name)])

    def template(self, name: str) -> Array:
        if name not in self._templates:
            self._templates[name] = self.template_of(self._people[name])
        return self._templates[name]

    def templates(self, rows: list[int], names: Collection[str] | None = None) -> Templates:
        wanted = set(self._people if names is None else names)
        chosen = [name for name in self._people if name in wanted]
        return Templates(chosen, np.array([self.template(name)[rows] for name in chosen]))

    def scorer(self, key: ScorerKey) -> Scorer:
        if self._models_from:
            return self._models_from.scorer(key)
        if key not in self._scorers:
            self._scorers[key] = scorers.fit(self, key)
        return self._scorers[key]

    def calibrate_searches(self, probes: Sequence[Sample]) -> None:
        """As `identify` has a large gallery do, before it decides on such probes."""
        if search_calibration.applies(self, brief=False):
            for key in {scorers.key_for(self, probe) for probe in probes}:
                run = SelfSearch(self, key, self.scorer(key), brief=False)
                for names in run.steps:
                    run.search(names)
                self._scorers[key] = run.record().applied_to(self.scorer(key))

    def keep_scorers_of(self, earlier: Self) -> None:
        """Of the same gallery before a change that needs no new model."""
        self._scorers = dict(earlier._scorers)


def enrol_everyone(
    samples: Samples, settings: Settings, modality: AnyModality, people: Mapping[str, Sequence[LabelledSession]]
) -> MemoryGallery:
    """With no check, under the data set's own protocol."""
    sessions = {name: [samples.of(labelled, modality) for labelled in own] for name, own in people.items()}
    return MemoryGallery(settings, modality, sessions, samples.matchers)


def enrol_in_turn(
    samples: Samples, settings: Settings, spec: ProtocolSpec, people: Mapping[str, Sequence[LabelledSession]]
) -> tuple[MemoryGallery | None, dict[str, list[LabelledSession]], list[LabelledSession]]:
    """As a gallery does, in name order. It gives the gallery, the sessions in each template, and those refused."""
    gallery: MemoryGallery | None = None
    admitted: dict[str, list[LabelledSession]] = {}
    stored: list[LabelledSession] = []
    refused, atypical_in_a_row = [], 0
    for name in sorted(people):
        atypical: LabelledSession | None = None
        for labelled in people[name]:
            before = gallery or enrol_everyone(samples, settings, infer_modality([labelled.session], spec), {})
            count = sum(own.subject == name for own in stored)
            earlier = samples.of(atypical, before.modality) if atypical and atypical_in_a_row <= 1 else None
            request = enrolment.Request(name, count, count + 1, earlier=earlier)
            admission = enrolment.enrol(before, samples.of(labelled, before.modality), request)
            if admission.is_atypical:
                atypical_in_a_row += 0 if atypical else 1
                atypical = labelled
            if not (result := admission.result):
                refused.append(labelled)
                continue
            if atypical and admission.includes_earlier:
                refused.remove(atypical)
                stored.append(atypical)
                admitted[name] = [atypical]
            if admission.quality:
                atypical_in_a_row = 0
            stored.append(labelled)
            if not result.held:
                admitted.setdefault(name, []).append(labelled)
            gallery = enrol_everyone(samples, settings, before.modality, admitted)
            if not count:
                gallery.keep_scorers_of(before)
            if enrolment.is_protocol_provisional(gallery, spec):
                revised = enrolment.revised_modality(gallery, (own.session for own in stored))
                if revised != gallery.modality:
                    gallery = enrol_everyone(samples, settings, revised, admitted)
    return gallery, admitted, refused
