"""Runs one matcher over a corpus and keeps every score."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from biometric.evaluation.corpus import Corpus, LabelledSession, Round
from biometric.matching.scorer import FEWEST_PEOPLE, OperatingPoint, Scorer
from biometric.matching.training_set import TrainingSet
from biometric.modalities import AnyModality
from biometric.progress import track
from biometric.session import Array

_GALLERIES = 5
FEWEST_FOR_STRANGERS = 4
"""A model of two people has no population mean, so its scores cannot be held against a larger one's."""


@dataclass(frozen=True, eq=False)
class ScoreMatrix:
    """Probes against enrolled sessions, both as places in the corpus. `scores` is (probes, enrolled)."""

    probes: Array
    enrolled: Array
    scores: Array
    raw: Array


@dataclass(frozen=True, eq=False)
class Decided:
    """One gallery's scores, with the thresholds that `verify` and `identify` would give each probe."""

    block: ScoreMatrix
    verify: Array
    identify: Array


@dataclass
class Trials:
    closed: list[ScoreMatrix] = field(default_factory=list)
    single: list[ScoreMatrix] = field(default_factory=list)
    """As `closed`, with each example as a probe of its own."""
    strangers: list[ScoreMatrix] = field(default_factory=list)
    decided: list[Decided] = field(default_factory=list)
    are_log_ratios: bool = False


class Experiment:
    """Extracts each session's features once.

    `examples` cuts the probes to that many sub-averages or windows, and
    `part` to some of the protocol.
    """

    def __init__(
        self, corpus: Corpus, matcher: str, examples: int | None = None, part: AnyModality | None = None
    ) -> None:
        self.corpus, self._examples, self._part = corpus, examples, part or corpus.modality
        whole = corpus.modality.matcher(matcher)
        self.matcher = whole if whole.takes_partial_probes else self._part.matcher(matcher)
        self._places = {labelled: place for place, labelled in enumerate(corpus.sessions)}
        self._features: dict[tuple[LabelledSession, int | None], Any] = {}

    def run(self, *, strangers: bool, single: bool = False, fmr: float | None = None) -> Trials:
        """With an `fmr`, also plays out the product's own thresholds."""
        trials = Trials(are_log_ratios=bool(self.matcher.scale.overstatement))
        for round_ in track(self.corpus.rounds(), "Rounds"):
            people = TrainingSet.of(
                self.matcher, {name: list(map(self._enrolled, own)) for name, own in round_.enrolled.items()}
            )
            scorer = people.fit(self._t_norm)
            trials.closed.append(self._block(scorer, people, round_, round_.genuine))
            if single:
                trials.single.append(self._singly(scorer, people, round_))
            if strangers:
                trials.strangers += self._strangers(people, round_)
            if fmr:
                trials.decided += self._decide(people, round_, fmr)
        return trials

    @cached_property
    def _t_norm(self) -> bool:
        """Alike for genuine and stranger trials, though the latter's galleries are one person short."""
        return len(self.corpus.by_subject()) >= FEWEST_PEOPLE

    def _extract(self, labelled: LabelledSession, examples: int | None = None) -> Any:
        key = labelled, None if examples is None or examples >= labelled.conformed.examples else examples
        if key not in self._features:
            self._features[key] = self.matcher.extract(self._part.narrow(labelled.conformed).take(slice(key[1])))
        return self._features[key]

    def _enrolled(self, labelled: LabelledSession) -> Any:
        if self.matcher.protocol == self._part.protocol:
            return self._extract(labelled)
        return self.matcher.extract(labelled.conformed)

    def _block(
        self,
        scorer: Scorer,
        people: TrainingSet,
        round_: Round,
        probes: Sequence[LabelledSession],
        features: Sequence[Any] = (),
    ) -> ScoreMatrix:
        raw, scores = scorer.scores(features or [self._extract(p, self._examples) for p in probes], people.templates)
        enrolled = [self._places[round_.enrolled[name][0]] for name in people.names]
        return ScoreMatrix(np.array([self._places[probe] for probe in probes]), np.array(enrolled), scores, raw)

    def _singly(self, scorer: Scorer, people: TrainingSet, round_: Round) -> ScoreMatrix:
        parts = [(probe, slice(k, k + 1)) for probe in round_.genuine for k in range(probe.conformed.examples)]
        features = [self.matcher.extract(probe.conformed.take(part)) for probe, part in parts]
        return self._block(scorer, people, round_, [probe for probe, _ in parts], features)

    def _strangers(self, people: TrainingSet, round_: Round) -> Iterator[ScoreMatrix]:
        for absent in track(list(people.folds()), "Strangers"):
            if probes := [probe for probe in round_.strangers if probe.subject in absent]:
                others = people.without(absent)
                learned_from = others if len(people.names) >= FEWEST_FOR_STRANGERS else people
                yield self._block(learned_from.fit(self._t_norm), others, round_, probes)

    def _decide(self, people: TrainingSet, round_: Round, fmr: float) -> Iterator[Decided]:
        """Each gallery lacks a fifth of the people, and calibrates itself from those that it has."""
        for absent in track(list(people.folds(_GALLERIES)), "Thresholds"):
            gallery = people.without(absent)
            probes = [p for p in round_.strangers if p.subject in absent or p in round_.genuine]
            if len(gallery.names) < FEWEST_PEOPLE:
                continue
            for amount, alike in self._by_amount(probes, round_, gallery.cohort().names).items():
                cut = {name: self._cut_to(round_.enrolled[name][-1], amount) for name in gallery.cohort().names}
                scorer = gallery.fit_and_calibrate(cut)
                thresholds = (
                    np.full(len(alike), scorer.threshold(OperatingPoint(fmr), searched=n)[0])
                    for n in (1, len(gallery.names))
                )
                yield Decided(self._block(scorer, gallery, round_, alike), *thresholds)

    def _cut_to(self, labelled: LabelledSession, amount: int) -> Any:
        return self.matcher.extract(self._part.cut_to(self._part.narrow(labelled.conformed), amount))

    def _by_amount(
        self, probes: Sequence[LabelledSession], round_: Round, cohort: Sequence[str]
    ) -> Mapping[int, list[LabelledSession]]:
        @cache
        def default() -> Scorer:
            matcher = self.corpus.modality.matcher()
            sessions = {name: [matcher.extract(own.conformed) for own in round_.enrolled[name]] for name in cohort}
            return TrainingSet.of(matcher, sessions).fit(t_norm=False)

        groups: dict[int, list[LabelledSession]] = {}
        for probe in probes:
            groups.setdefault(self._part.amount(self._part.narrow(probe.conformed), default), []).append(probe)
        return groups
