"""One matcher's trials as a flat list, which a benchmark and a file of scores can both give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.metrics.rates import Pairs, Tally, pairs
from biometric.evaluation.trials.scoring import Trials
from biometric.values.session import Array

KINDS = ("genuine", "enrolled_impostor", "stranger")
GENUINE, ENROLLED_IMPOSTOR, STRANGER = range(3)


class SessionName(NamedTuple):
    subject: str
    name: str


class Searches(NamedTuple):
    """For each closed-set search: its probe, the right person's rank, and the best-scoring person."""

    probe: Array
    rank: Array
    best: Array


@dataclass(frozen=True, eq=False)
class TrialList:
    """`kind` indexes `KINDS`, and `gallery` numbers the galleries from 1, with 0 for unknown. Both are per trial."""

    sessions: Sequence[SessionName]
    trials: Pairs
    kind: Array
    gallery: Array
    threshold: float | None = None
    """The median of those that `verify` used."""
    decisions: Array | None = None
    """Per trial, from an end-to-end benchmark."""

    @cached_property
    def tally(self) -> Tally:
        return Tally(self)

    @property
    def has_strangers(self) -> bool:
        return bool((self.kind == STRANGER).any())

    def of_kind(self, kind: int) -> Pairs:
        return self.trials.where(self.kind == kind)

    def impostors(self) -> Pairs:
        """Strangers, or other enrolled people where there are none."""
        return self.of_kind(STRANGER if self.has_strangers else ENROLLED_IMPOSTOR)

    @cached_property
    def searches(self) -> Searches | None:
        """A search is one probe against one gallery. A person scores by their best session, and a tie counts against.

        None unless every probe with a genuine trial met everyone in its gallery, since a shorter list would flatter.
        """
        closed = self.kind != STRANGER
        trials, gallery, person = self.trials.where(closed), self.gallery[closed], self.tally.person
        if not all(self.sessions[place].name for place in np.unique(trials.probe)):
            return None
        found = []
        for number in np.unique(gallery):
            own = trials.where(gallery == number)
            probes, rows = np.unique(own.probe, return_inverse=True)
            people, columns = np.unique(person[own.enrolled], return_inverse=True)
            scores = np.full((len(probes), len(people)), -np.inf)
            np.maximum.at(scores, (rows, columns), own.score)
            is_own = (person[probes, None] == people) & (scores > -np.inf)
            mated = is_own.any(1)
            own_score, scores = scores[is_own], scores[mated]
            if len(people) < 2 or np.isneginf(scores).any():
                return None
            found.append((probes[mated], (scores >= own_score[:, None]).sum(1), people[scores.argmax(1)]))
        return Searches(*map(np.concatenate, zip(*found)))


def list_trials(corpus: Corpus, by_matcher: Mapping[str, Trials], end_to_end: bool) -> dict[str, TrialList]:
    """For each matcher. Every score matrix came from a gallery of its own. End to end, each has decisions."""
    sessions = [SessionName(labelled.subject, labelled.name) for labelled in corpus.sessions]
    tally, lists = Tally(corpus), {}
    for matcher, trials in by_matcher.items():
        blocks = [own.block for own in trials.decided] if end_to_end else [*trials.closed, *trials.strangers]
        every = pairs(blocks)
        gallery = np.repeat(np.arange(len(blocks)) + 1, [block.scores.size for block in blocks])
        is_enrolled = [
            np.isin(tally.person[b.probes], tally.person[b.enrolled]).repeat(len(b.enrolled)) for b in blocks
        ]
        kind = np.where(tally.is_genuine(every), GENUINE, ENROLLED_IMPOSTOR)
        kind[~np.concatenate(is_enrolled)] = STRANGER
        thresholds = [value for own in trials.decided for value in own.thresholds if np.isfinite(value)]
        threshold = float(np.median(thresholds)) if thresholds else None
        order = np.argsort(kind, kind="stable")
        decisions = np.concatenate([own.decisions.ravel() for own in trials.decided])[order] if end_to_end else None
        lists[matcher] = TrialList(sessions, every.where(order), kind[order], gallery[order], threshold, decisions)
    return lists
