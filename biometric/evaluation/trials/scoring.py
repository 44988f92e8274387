"""Runs one matcher over a corpus, with no gate and no screening, and keeps every score."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import islice
from operator import call
from typing import Any, Self

import numpy as np

from biometric.decision import scorers
from biometric.decision.enrolled import ScorerKey, Settings
from biometric.decision.scoring import template_rows
from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.memory_gallery import enrol_everyone
from biometric.evaluation.trials.splits import Fold, five_fold, leave_one_out
from biometric.matching.catalogue import Maker
from biometric.matching.interface import Templates
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint, Scorer
from biometric.matching.training_set import TrainingSet
from biometric.modalities import AnyModality
from biometric.support.workers import each
from biometric.values.session import Array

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
    """One gallery's scores, and what came of them."""

    block: ScoreMatrix
    decisions: Array
    """Of each claim, shaped like the scores: accept, reject or retry."""
    identified: Array
    """For each probe, the column of the person whom the search named, or −1."""
    thresholds: Array
    """For each probe, that of its claims. NaN if they were not scored."""
    llrs: Array
    """The calibrated log likelihood ratios, shaped like the scores."""

    @classmethod
    def at_thresholds(cls, block: ScoreMatrix, llrs: Array, verify: float, identify: float) -> Self:
        identified = np.where(block.scores.max(1) >= identify, block.scores.argmax(1), -1)
        decisions = np.where(block.scores >= verify, "accept", "reject")
        return cls(block, decisions, identified, np.full(len(block.probes), verify), llrs)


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
        self.corpus, self._choice, self.samples = corpus, choice, Samples(corpus, choice)
        self.matcher = self.samples.matcher
        self._probes: dict[LabelledSession, Any] = {}
        """The features of probes that have been cut."""
        self._places = {labelled: place for place, labelled in enumerate(corpus.sessions)}
        # Alike for genuine and stranger trials, though the latter's galleries are one person short.
        self._t_norm = len(corpus.by_subject()) >= FEWEST_TO_CALIBRATE

    def cut(self, examples: int, part: AnyModality) -> Self:
        """The same with probes of that many sub-averages or windows, and of only that part of the protocol."""
        cut = copy(self)
        if part != self.corpus.modality and not self.matcher.takes_partial_probes:
            cut.matcher = part.matcher(self._choice)
        cut._probes = {own: self.samples.of(own).features_of_first(cut.matcher, part, examples) for own in self._places}
        return cut

    def run(self, *, strangers: bool, single: bool = False, settings: Settings | None = None) -> Trials:
        """With `settings`, also holds the scores against the thresholds that a gallery would set."""
        tasks: list[tuple[Any, ...]] = []
        for round_ in self.corpus.rounds():
            people = self._people(round_)
            tasks.append((self._closed, people, round_, single))
            if strangers:
                tasks.append((self._strangers, people, round_))
            if settings:
                tasks += [(self._at_thresholds, fold, settings) for fold in five_fold(round_, self.matcher.slow)]
        trials = Trials(are_log_ratios=self.matcher.scale.is_log_ratio)
        for found in each(call, tasks, "Scoring"):
            trials.extend(found)
        return trials

    def _people(self, round_: Round) -> TrainingSet:
        sessions = {name: [self._whole(labelled) for labelled in own] for name, own in round_.enrolled.items()}
        return TrainingSet.of(self.matcher, sessions)

    def _whole(self, labelled: LabelledSession) -> Any:
        return self.samples.of(labelled).features(self.matcher)

    def _block(
        self,
        scorer: Scorer,
        templates: Templates,
        round_: Round,
        probes: Sequence[LabelledSession],
        features: Iterable[Any] | None = None,
    ) -> ScoreMatrix:
        """`features` has an item for each of `probes`. Without it, each probe is scored as one session."""
        if features is None:
            features = map(self._probes.__getitem__ if self._probes else self._whole, probes)
        waiting, batches = iter(features), []
        while batch := list(islice(waiting, _SCORED_AT_ONCE)):
            batches.append(scorer.scores(batch, templates))
        raw, scores = map(np.vstack, zip(*batches))
        enrolled = [self._places[round_.enrolled[name][0]] for name in templates.names]
        return ScoreMatrix(np.array([self._places[probe] for probe in probes]), np.array(enrolled), scores, raw)

    def _closed(self, people: TrainingSet, round_: Round, single: bool) -> Trials:
        scorer = people.fit(self._t_norm)
        trials = Trials(closed=[self._block(scorer, people.templates, round_, round_.genuine)])
        if single:
            probes = [probe for probe in round_.genuine for _ in range(probe.examples)]
            features = (
                own for probe in round_.genuine for own in self.samples.of(probe).features_of_each(self.matcher)
            )
            trials.single.append(self._block(scorer, people.templates, round_, probes, features))
        return trials

    def _strangers(self, people: TrainingSet, round_: Round) -> Trials:
        trials = Trials()
        for fold in leave_one_out(round_, self.matcher.slow):
            if fold.strangers:
                others = people.without(fold.absent)
                scorer = (others if len(people.names) >= FEWEST_FOR_STRANGERS else people).fit(self._t_norm)
                trials.strangers.append(self._block(scorer, others.templates, round_, fold.strangers))
        return trials

    def _at_thresholds(self, fold: Fold, settings: Settings) -> Trials:
        trials, modality, point = Trials(), self.corpus.modality, OperatingPoint(settings.fmr)
        if len(fold.present) < FEWEST_TO_CALIBRATE:
            return trials
        people = {name: fold.round_.enrolled[name] for name in fold.present}
        gallery, probes = enrol_everyone(self.samples, settings, modality, people), fold.genuine + fold.strangers
        gallery.calibrate_searches([self.samples.of(probe) for probe in probes])
        by_scorer: dict[ScorerKey, list[LabelledSession]] = {}
        for probe in probes:
            by_scorer.setdefault(scorers.key_for(gallery, self.samples.of(probe)), []).append(probe)
        for key, alike in by_scorer.items():
            scorer = gallery.scorer(key)
            templates = gallery.templates(template_rows(gallery, scorer))
            block = self._block(scorer, templates, fold.round_, alike)
            verify, identify = (scorer.threshold(point, searched)[0] for searched in (1, gallery.people))
            trials.decided.append(Decided.at_thresholds(block, scorer.llrs(block.scores), verify, identify))
        return trials
