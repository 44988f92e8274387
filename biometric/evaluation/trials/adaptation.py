"""Plays a data set in time order at galleries whose templates learn, and at the same galleries when they do not."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from itertools import cycle
from typing import Any

import numpy as np

from biometric.decision import adaptation, identification, verification
from biometric.decision.enrolled import Settings
from biometric.decision.sample import Sample
from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.memory_gallery import MemoryGallery, enrol_in_turn
from biometric.evaluation.trials.splits import Fold, five_fold
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.simulation.blends import blend
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.support.workers import each
from biometric.values.session import Array

People = Mapping[str, Sequence[LabelledSession]]
Outcomes = dict[str, list[tuple[int, bool]]]
"""For each figure: the probe's place in the corpus, and whether the answer was yes."""
_BLEND_SHARES = np.arange(1, 10) / 10


class Learner:
    """A gallery in memory that keeps what a real one keeps for adaptation. `copy` gives one that goes its own way."""

    def __init__(self, gallery: MemoryGallery, adapts: bool) -> None:
        self.gallery, self._adapts = gallery, adapts
        self._dates: frozenset[tuple[str, str]] = frozenset()

    def accepts(self, probe: Sample, names: Sequence[str]) -> list[bool]:
        point = OperatingPoint(self.gallery.settings.fmr)
        return [bool(verdict.result) for verdict in verification.verify(self.gallery, probe, names, point)]

    def claim(self, probe: Sample, name: str, date: str = "") -> tuple[bool, bool]:
        """Whether it was accepted, and whether it was learnt."""
        gallery = self.gallery
        [verdict] = verification.verify(gallery, probe, [name], OperatingPoint(gallery.settings.fmr))
        may_learn = self._adapts and not (date and (name, date) in self._dates)
        if not may_learn or adaptation.learnable(gallery, probe, verdict.result) is None:
            return bool(verdict.result), False
        self.gallery = gallery.with_learnt(name, probe, adaptation.MOST_LEARNT)
        if not adaptation.needs_refit(gallery, gallery.count_learnt(name)):
            self.gallery.keep_scorers_of(gallery)
        self._dates |= {(name, date)}
        return True, True


def run_adaptation(
    corpus: Corpus, samples: Samples, settings: Settings, share: Callable[[Array, Array], list[float] | None]
) -> dict[str, Any]:
    """For `fixed` and for `adapting` templates, each figure's `yes` of `claims`, and its `rate` with an interval."""
    people = {name: _in_time_order(own) for name, own in corpus.by_subject().items()}
    first = Round({name: own[: corpus.enrol] for name, own in people.items()}, [], [])
    tasks = [(corpus, samples, settings, people, fold, adapts) for adapts in (False, True) for fold in five_fold(first)]
    pooled: dict[str, Outcomes] = {"fixed": defaultdict(list), "adapting": defaultdict(list)}
    for task, outcomes in zip(tasks, each(_play, tasks, "Adapting")):
        for figure, own in outcomes.items():
            pooled["adapting" if task[-1] else "fixed"][figure] += own
    if not pooled["fixed"]["owners_accepted"]:
        raise BiometricError(
            f"Adaptation needs {FEWEST_TO_CALIBRATE} enrolled people, strangers, and later sessions.",
            f"give a larger data set, or leave out {option('adapt')}.",
        )

    def summary(own: list[tuple[int, bool]]) -> dict[str, Any]:
        probes, answers = map(np.array, zip(*own))
        return {"yes": int(answers.sum()), "claims": len(own), "rate": share(answers, probes)}

    return {kind: {figure: summary(own) for figure, own in outcomes.items()} for kind, outcomes in pooled.items()}


def _in_time_order(sessions: Sequence[LabelledSession]) -> Sequence[LabelledSession]:
    """By their dates if all have one, and otherwise as they are listed."""
    days = {labelled: labelled.day for labelled in sessions if labelled.day}
    return sorted(sessions, key=days.__getitem__) if len(days) == len(sessions) else sessions


def _play(corpus: Corpus, samples: Samples, settings: Settings, people: People, fold: Fold, adapts: bool) -> Outcomes:
    """Everyone's k-th visit comes before anyone's next. At each of theirs, a stranger claims every name."""
    gallery = enrol_in_turn(
        samples, settings, corpus.spec, {name: fold.round_.enrolled[name] for name in fold.present}
    )[0]
    if gallery is None or gallery.people < FEWEST_TO_CALIBRATE:
        return {}
    learner, names = Learner(gallery, adapts), gallery.names()
    outcomes: Outcomes = defaultdict(list)
    untouched = copy(learner)

    def note(figure: str, labelled: LabelledSession, *answers: bool) -> None:
        outcomes[figure] += [(corpus.sessions.index(labelled), answer) for answer in answers]

    for visit in range(corpus.enrol, max(map(len, people.values()))):
        for labelled in (people[name][visit] for name in (*names, *fold.absent) if visit < len(people[name])):
            probe, name = samples.of(labelled, gallery.modality), labelled.subject
            if name in fold.absent:
                note("strangers_accepted", labelled, *(accepted := learner.accepts(probe, names)))
                learnt = [is_in and learner.claim(probe, own, labelled.date)[1] for own, is_in in zip(names, accepted)]
                note("strangers_learnt", labelled, *learnt)
                continue
            is_found = identification.identify(learner.gallery, probe, OperatingPoint(settings.fmr)).subject == name
            is_accepted, is_learnt = learner.claim(probe, name, labelled.date)
            note("owners_accepted", labelled, is_accepted)
            note("owners_learnt", labelled, is_learnt)
            if labelled is people[name][-1]:
                note("owners_accepted_last", labelled, is_accepted)
                note("owners_found_last", labelled, is_found)

    for stranger in fold.absent:
        # Their first session has been in no claim, so no template can have learnt it.
        unseen, *later = people[stranger]
        probe = samples.of(unseen, gallery.modality)
        note("strangers_accepted_after", unseen, *learner.accepts(probe, names))
        for owner in (name for name in fold.owners if name in names and later and people[name][corpus.enrol :]):
            helped = _after_blends(copy(untouched), people[owner][corpus.enrol :], later)
            note("helped_strangers_accepted", unseen, *helped.accepts(probe, [owner]))
    return outcomes


def _after_blends(learner: Learner, owner: Sequence[LabelledSession], stranger: Sequence[LabelledSession]) -> Learner:
    """The owner fills their template with blends that have ever more of the stranger, for as long as it learns them."""
    modality, pairs = learner.gallery.modality, zip(cycle(owner), cycle(stranger))
    for share in _BLEND_SHARES:
        learnt = []
        for _, (own, other) in zip(range(adaptation.MOST_LEARNT), pairs):
            blended = blend(own.conformed_to(modality), other.conformed_to(modality), share)
            learnt.append(learner.claim(Sample(modality, modality.conform(blended)), own.subject)[1])
        if not any(learnt):
            break
    return learner
