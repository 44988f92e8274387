"""Plays each probe as an attempt, block by block, and as short probes for plain `verify`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from biometric.decision import attempts, screening, verification
from biometric.decision.blocks import BlockSum
from biometric.decision.enrolled import Enrolled, Settings
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.memory_gallery import MemoryGallery, enrol_everyone, enrol_in_turn
from biometric.evaluation.trials.splits import Fold, leave_one_out
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.support.progress import track
from biometric.values.session import Array, Session

_LONGEST_EEG_MINUTES = 2.1
"""Of the probes for plain `verify`."""
_MINUTES = (0.25, 0.5, 1, 2, 3, 6, 12, 24)
Share = Callable[[Array, Array], list[float] | None]
"""From hits and their probes to [value, low, high], resampling people."""


@dataclass
class _Claims:
    """Those of owners, or those of strangers."""

    decisions: list[str] = field(default_factory=list)
    minutes: list[float] = field(default_factory=list)
    probes: list[int] = field(default_factory=list)
    """Their places in the corpus."""
    verified: dict[float, list[bool]] = field(default_factory=dict)
    """For each length of probe, what plain `verify` said."""

    def end(self, probe: int, decision: str, minutes: float) -> None:
        self.probes.append(probe)
        self.decisions.append(decision)
        self.minutes.append(minutes)

    def summary(self, share: Share) -> dict[str, Any]:
        decisions, minutes = np.array(self.decisions), np.array(self.minutes)
        counts = {word: int((decisions == word).sum()) for word in ("accept", "reject", "retry")}
        median, slowest = np.quantile(minutes, [0.5, 0.9]).tolist()
        interval = (share(decisions == "accept", np.array(self.probes)) or [])[1:]
        return {
            "claims": len(decisions),
            **counts,
            "accept_interval": interval,
            "median_minutes": median,
            "minutes_for_90pct": slowest,
        }

    def accepted_by(self, minutes: float) -> float:
        return float(np.mean((np.array(self.decisions) == "accept") & (np.array(self.minutes) <= minutes + 1e-9)))


def run_attempts(
    corpus: Corpus, samples: Samples, settings: Settings, session_minutes: float, end_to_end: bool, share: Share
) -> dict[str, Any]:
    """A probe is a stranger's to one gallery, where it claims everyone, and an owner's in another.

    `session_minutes` is how long an averaged session took to record, which its files do not say.
    With `end_to_end` an enrolment can be refused, and its person then makes no claim.
    """
    hint = f"leave out {option('attempts')}."
    if any(labelled.part != slice(None) for labelled in corpus.sessions):
        raise BiometricError("Attempts need two sessions of each person.", hint)
    owners, strangers, not_enrolled = _Claims(), _Claims(), 0

    def play(gallery: Enrolled, probe: LabelledSession, names: list[str], claims: _Claims) -> None:
        place = corpus.sessions.index(probe)
        _play(gallery, place, corpus.modality.blocks(probe.conformed, session_minutes, seed=place), names, claims)

    for fold in track([fold for round_ in corpus.rounds() for fold in leave_one_out(round_)], "Attempts"):
        if (gallery := gallery_of(corpus, samples, settings, fold, end_to_end)) is None:
            continue
        for probe in fold.strangers:
            play(gallery, probe, gallery.names(), strangers)
        for probe in (probe for probe in fold.genuine if probe.subject in fold.owners):
            if probe.subject in gallery.names():
                play(gallery, probe, [probe.subject], owners)
            else:
                not_enrolled += 1
    if not owners.decisions or not strangers.decisions:
        raise BiometricError(f"Attempts need more than {FEWEST_TO_CALIBRATE + 1} people.", hint)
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
    summary = {"semi_synthetic": corpus.modality.time_locked, "by_minutes": by_minutes, "not_enrolled": not_enrolled}
    return summary | {"owners": owners.summary(share), "strangers": strangers.summary(share)}


def gallery_of(
    corpus: Corpus, samples: Samples, settings: Settings, fold: Fold, end_to_end: bool
) -> MemoryGallery | None:
    """None if too few are enrolled to set a threshold."""
    people = {name: fold.round_.enrolled[name] for name in fold.present}
    if end_to_end:
        gallery = enrol_in_turn(samples, settings, corpus.spec, people)[0]
    else:
        gallery = enrol_everyone(samples, settings, corpus.modality, people)
    return gallery if gallery and gallery.people >= FEWEST_TO_CALIBRATE else None


def _play(
    gallery: Enrolled, place: int, blocks: Sequence[tuple[Session, float]], names: list[str], claims: _Claims
) -> None:
    """One probe's attempts at every claimed name, side by side."""
    modality, point = gallery.modality, OperatingPoint(gallery.settings.fmr)
    total, waiting, minutes = BlockSum(modality), names, 0.0
    for number, (block, block_minutes) in enumerate(blocks, 1):
        minutes += block_minutes
        if total.add(modality, block) is not None:
            break
        if not waiting and minutes > _LONGEST_EEG_MINUTES and not modality.time_locked:
            break
        mark = next((mark for mark in _MINUTES if 0 <= minutes - mark + 1e-9 < block_minutes), None)
        if not (waiting or mark) or (probe := total.probe(modality)) is None:
            continue
        quality = screening.of_probe(gallery, probe)
        if waiting:
            look = attempts.look(gallery, total, probe, quality, waiting, point, is_last=number == len(blocks))
            results = [verdict.result for verdict in look.verdicts]
            waiting = [result.subject for result in results if result.decision == "continue"]
            for result in results:
                if result.decision != "continue":
                    claims.end(place, result.decision, minutes)
        if mark:
            verdicts = verification.decide(gallery, probe, names, point, quality)
            claims.verified.setdefault(mark, []).extend(bool(verdict.result) for verdict in verdicts)
    for _ in waiting:
        claims.end(place, "retry", minutes)
