"""Plays each probe as an attempt, block by block, and as short probes for plain `verify`.

The gate, the pooling and the bounds are the product's. The lockout and the replay check are left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.matching import sequential
from biometric.matching.catalogue import Maker
from biometric.matching.scorer import FEWEST_PEOPLE, OperatingPoint, Scorer
from biometric.matching.training_set import TrainingSet
from biometric.modalities import AnyModality
from biometric.modalities.blocks import BlockSum, Step
from biometric.quality.gate import Gate, Quality
from biometric.support.errors import BiometricError
from biometric.support.progress import track
from biometric.values.conformed import ConformedSession
from biometric.values.session import Array

_GALLERIES = 5
_LONGEST_EEG_MINUTES = 2.1
"""Of the probes for plain `verify`."""
_MINUTES = (0.25, 0.5, 1, 2, 3, 6, 12, 24)


@dataclass
class _Claims:
    """Those of owners, or those of strangers."""

    decisions: list[str] = field(default_factory=list)
    minutes: list[float] = field(default_factory=list)
    verified: dict[float, list[bool]] = field(default_factory=dict)
    """For each length of probe, what plain `verify` said."""

    def summary(self) -> dict[str, Any]:
        decisions, minutes = np.array(self.decisions), np.array(self.minutes)
        counts = {word: int((decisions == word).sum()) for word in ("accept", "reject", "retry")}
        median, slowest = np.quantile(minutes, [0.5, 0.9]).tolist()
        return {"claims": len(decisions), **counts, "median_minutes": median, "minutes_for_90pct": slowest}

    def accepted_by(self, minutes: float) -> float:
        return float(np.mean((np.array(self.decisions) == "accept") & (np.array(self.minutes) <= minutes + 1e-9)))


class _Gallery:
    """Some of a round's people, with a scorer for each amount of probe."""

    def __init__(
        self, modality: AnyModality, matcher: str | Maker, round_: Round, names: Sequence[str], gate: Gate
    ) -> None:
        def fitted(name: str | Maker) -> TrainingSet:
            own = modality.matcher(name)
            return TrainingSet.of(own, {n: [own.extract(s.conformed) for s in round_.enrolled[n]] for n in names})

        @cache
        def scorer(amount: int) -> Scorer:
            cut = {n: modality.cut_to(round_.enrolled[n][-1].conformed, amount) for n in self.people.cohort().names}
            return self.people.fit_and_calibrate({n: self.people.matcher.extract(own) for n, own in cut.items()})

        self.people, self._default = fitted(matcher), fitted(modality.default_matcher).fit(t_norm=False)
        self._modality, self._gate, self._scorer = modality, gate, scorer

    def assess(self, probe: ConformedSession) -> Quality:
        quality, default = self._modality.assess_probe(probe, self._gate), self._default
        return quality and quality.screened(default.matcher.screen(default.model, default.matcher.extract(probe)))

    def score(self, probe: ConformedSession) -> tuple[Scorer, Array]:
        scorer = self._scorer(self._modality.amount(probe, lambda: self._default))
        return scorer, scorer.scores([scorer.matcher.extract(probe)], self.people.templates).final[0]


def run_attempts(
    corpus: Corpus, matcher: str | Maker, gate: Gate, fmr: float, session_minutes: float
) -> dict[str, Any]:
    """`session_minutes` is how long an averaged session took to record, which its files do not say."""
    if any(labelled.part != slice(None) for labelled in corpus.sessions):
        raise BiometricError("Attempts need two sessions of each person.", "leave out --attempts.")
    owners, strangers = _Claims(), _Claims()
    for gallery, probe, is_owner in track(list(_trials(corpus, matcher, gate)), "Attempts"):
        claimed = np.array([name == probe.subject or not is_owner for name in gallery.people.names])
        blocks = corpus.modality.blocks(probe.conformed, session_minutes, seed=corpus.sessions.index(probe))
        _play(corpus.modality, gallery, blocks, claimed, OperatingPoint(fmr), owners if is_owner else strangers)
    if not owners.decisions or not strangers.decisions:
        raise BiometricError(f"Attempts need more than {FEWEST_PEOPLE + 1} people.", "leave out --attempts.")
    by_minutes = [
        {
            "minutes": minutes,
            "owners_accepted": owners.accepted_by(minutes),
            "strangers_accepted": strangers.accepted_by(minutes),
            "verify_owners_accepted": float(np.mean(owners.verified[minutes])),
            "verify_strangers_accepted": float(np.mean(strangers.verified[minutes])),
        }
        for minutes in _MINUTES
        if minutes in owners.verified and minutes in strangers.verified
        if corpus.modality.time_locked or minutes < _LONGEST_EEG_MINUTES
    ]
    summary = {"semi_synthetic": corpus.modality.time_locked, "by_minutes": by_minutes}
    return summary | {"owners": owners.summary(), "strangers": strangers.summary()}


def _trials(corpus: Corpus, matcher: str | Maker, gate: Gate) -> Iterator[tuple[_Gallery, LabelledSession, bool]]:
    """Each gallery lacks a fifth of the people. A probe is a stranger to one gallery, and the owner in the next."""
    for round_ in corpus.rounds():
        names = list(round_.enrolled)
        folds = [names[start::_GALLERIES] for start in range(min(_GALLERIES, len(names)))]
        for absent, owners in zip(folds, folds[1:] + folds[:1]):
            if len(present := [name for name in names if name not in absent]) >= FEWEST_PEOPLE:
                gallery = _Gallery(corpus.modality, matcher, round_, present, gate)
                yield from ((gallery, probe, False) for probe in round_.strangers if probe.subject in absent)
                yield from ((gallery, probe, True) for probe in round_.genuine if probe.subject in owners)


def _play(
    modality: AnyModality,
    gallery: _Gallery,
    blocks: Sequence[tuple[Any, float]],
    claimed: Array,
    point: OperatingPoint,
    claims: _Claims,
) -> None:
    """One probe's attempts at every claimed name, side by side."""
    total, waiting, minutes = BlockSum(modality), claimed.copy(), 0.0

    def end(which: Array, decision: str) -> None:
        count = np.count_nonzero(which & waiting)
        claims.decisions += [decision] * count
        claims.minutes += [minutes] * count
        waiting[which] = False

    for number, (block, block_minutes) in enumerate(blocks, 1):
        minutes += block_minutes
        if total.add(modality, block) is not None:
            end(claimed, "retry")
        mark = next((mark for mark in _MINUTES if 0 <= minutes - mark + 1e-9 < block_minutes), None)
        if not waiting.any() and minutes > _LONGEST_EEG_MINUTES and not modality.time_locked:
            break
        if not (waiting.any() or mark) or (probe := total.conformed(modality)) is None:
            continue
        quality, verified = gallery.assess(probe), np.zeros(len(claimed), bool)
        is_last = number == len(blocks) or total.is_full(modality, probe)
        if (step := total.next_step(quality, is_last)) is Step.REFUSE:
            end(claimed, "retry")
        elif step is Step.WEIGH:
            scorer, scores = gallery.score(probe)
            lower, upper = sequential.bounds(scorer, point)
            end(scores >= upper, "accept")
            end((scores < lower) | is_last, "reject")
            verified = scores >= scorer.threshold(point)[0]
        if mark:
            claims.verified.setdefault(mark, []).extend(verified[claimed].tolist())
        if is_last:
            break
    end(claimed, "retry")
