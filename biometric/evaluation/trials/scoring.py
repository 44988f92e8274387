"""Runs one matcher over a corpus and keeps every score."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import islice
from operator import call
from typing import Any, Self

import numpy as np

from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.evaluation.data.features import features_of
from biometric.matching.catalogue import Maker
from biometric.matching.scorer import FEWEST_PEOPLE, OperatingPoint, Scorer
from biometric.matching.training_set import TrainingSet
from biometric.modalities import AnyModality
from biometric.support.workers import each
from biometric.values.session import Array

_GALLERIES = 5
_SCORED_AT_ONCE = 256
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

    def extend(self, other: "Trials") -> None:
        self.closed += other.closed
        self.single += other.single
        self.strangers += other.strangers
        self.decided += other.decided


class Experiment:
    """One matcher on one corpus. Each session's features are extracted once."""

    def __init__(self, corpus: Corpus, choice: str | Maker) -> None:
        self.corpus, self._choice, self._part = corpus, choice, corpus.modality
        self.matcher = corpus.modality.matcher(choice)
        self._features = features_of(corpus, self.matcher, self._part)
        self._examples: int | None = None
        self._rounds = corpus.rounds()
        self._places = {labelled: place for place, labelled in enumerate(corpus.sessions)}

    def cut(self, examples: int, part: AnyModality) -> Self:
        """The same with probes of that many sub-averages or windows, and of only that part of the protocol."""
        cut = copy(self)
        cut._examples, cut._part = examples, part
        if part != self._part:
            cut.matcher = self.matcher if self.matcher.takes_partial_probes else part.matcher(self._choice)
            cut._features = features_of(self.corpus, cut.matcher, part)
        return cut

    def run(self, *, strangers: bool, single: bool = False, fmr: float | None = None) -> Trials:
        """With an `fmr`, also plays out the product's own thresholds."""
        tasks: list[tuple[Any, ...]] = []
        for round_ in self._rounds:
            people = self._people(round_)
            tasks.append((self._closed, people, round_, single))
            if strangers:
                tasks.append((self._strangers, people, round_))
            if fmr:
                tasks += [(self._decide, people, round_, absent, fmr) for absent in people.folds(_GALLERIES)]
        trials = Trials(are_log_ratios=bool(self.matcher.scale.overstatement))
        for found in each(call, tasks, "Scoring"):
            trials.extend(found)
        return trials

    @cached_property
    def _t_norm(self) -> bool:
        """Alike for genuine and stranger trials, though the latter's galleries are one person short."""
        return len(self.corpus.by_subject()) >= FEWEST_PEOPLE

    def _people(self, round_: Round) -> TrainingSet:
        sessions = {name: list(map(self._features.enrolled, own)) for name, own in round_.enrolled.items()}
        return TrainingSet.of(self.matcher, sessions)

    def _block(
        self,
        scorer: Scorer,
        people: TrainingSet,
        round_: Round,
        probes: Sequence[LabelledSession],
        features: Iterable[Any] | None = None,
    ) -> ScoreMatrix:
        """`features` has an item for each of `probes`. Without it, each probe is scored as one session."""
        waiting = iter((self._features.first(p, self._examples) for p in probes) if features is None else features)
        batches = []
        while batch := list(islice(waiting, _SCORED_AT_ONCE)):
            batches.append(scorer.scores(batch, people.templates))
        raw, scores = map(np.vstack, zip(*batches))
        enrolled = [self._places[round_.enrolled[name][0]] for name in people.names]
        return ScoreMatrix(np.array([self._places[probe] for probe in probes]), np.array(enrolled), scores, raw)

    def _closed(self, people: TrainingSet, round_: Round, single: bool) -> Trials:
        scorer = people.fit(self._t_norm)
        trials = Trials(closed=[self._block(scorer, people, round_, round_.genuine)])
        if single:
            probes = [probe for probe in round_.genuine for _ in range(probe.examples)]
            features = (example for probe in round_.genuine for example in self._features.singles(probe))
            trials.single.append(self._block(scorer, people, round_, probes, features))
        return trials

    def _strangers(self, people: TrainingSet, round_: Round) -> Trials:
        trials = Trials()
        for absent in people.folds():
            if probes := [probe for probe in round_.strangers if probe.subject in absent]:
                others = people.without(absent)
                learned_from = others if len(people.names) >= FEWEST_FOR_STRANGERS else people
                trials.strangers.append(self._block(learned_from.fit(self._t_norm), others, round_, probes))
        return trials

    def _decide(self, people: TrainingSet, round_: Round, absent: Sequence[str], fmr: float) -> Trials:
        """A gallery that lacks a fifth of the people, and calibrates itself from those that it has."""
        gallery, genuine, trials = people.without(absent), set(round_.genuine), Trials()
        if len(gallery.names) < FEWEST_PEOPLE:
            return trials
        probes = [probe for probe in round_.strangers if probe.subject in absent or probe in genuine]
        cohort = gallery.cohort().names
        for amount, alike in self._by_amount(probes, round_, cohort).items():
            cut = {name: self._features.cut_to(round_.enrolled[name][-1], amount) for name in cohort}
            scorer = gallery.fit_and_calibrate(cut)
            thresholds = (
                np.full(len(alike), scorer.threshold(OperatingPoint(fmr), searched=n)[0])
                for n in (1, len(gallery.names))
            )
            trials.decided.append(Decided(self._block(scorer, gallery, round_, alike), *thresholds))
        return trials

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
            amount = self._part.amount_by_length(probe.examples)
            if amount is None:
                amount = self._part.amount(self._part.narrow(probe.conformed), default)
            groups.setdefault(amount, []).append(probe)
        return groups
