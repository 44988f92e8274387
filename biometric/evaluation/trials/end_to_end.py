"""Enrols and decides as a gallery does. Only the lockout and the copy check are left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biometric.decision import identification, scorers, scoring, verification
from biometric.decision.enrolled import Settings
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.memory_gallery import enrol_in_turn
from biometric.evaluation.trials.scoring import Decided, ScoreMatrix
from biometric.evaluation.trials.splits import Fold, five_fold
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.support.workers import each


@dataclass(frozen=True)
class Played:
    """One gallery. Sessions are given by their places in the corpus, where those that failed come last."""

    offered: list[int]
    """For enrolment."""
    refused: list[int]
    unserved: list[int]
    """The genuine probes that could make no claim, since their person, or too few others, had been enrolled."""
    decided: Decided | None
    unacquired: Sequence[int] = ()
    """The genuine probes of enrolled people that could not be read."""


def run_end_to_end(corpus: Corpus, samples: Samples, settings: Settings) -> list[Played]:
    every = (fold for round_ in corpus.with_failed().rounds() for fold in five_fold(round_, samples.matcher.slow))
    if not (folds := [fold for fold in every if len(fold.present) >= FEWEST_TO_CALIBRATE]):
        raise BiometricError(
            f"{len(corpus.by_subject())} people are too few to enrol {FEWEST_TO_CALIBRATE} and keep strangers apart.",
            f"give a larger data set, or leave out {option('end_to_end')}.",
        )
    played = each(_play, [(corpus, samples, settings, fold) for fold in folds], "Enrolling and deciding")
    if not any(own.decided for own in played):
        raise BiometricError(
            f"So many enrolments were refused that no gallery had the {FEWEST_TO_CALIBRATE} people that it needs.",
            f"{command('quality')} says what is wrong with the sessions.",
        )
    return played


def _play(corpus: Corpus, samples: Samples, settings: Settings, fold: Fold) -> Played:
    every, failed = corpus.with_failed().sessions, {own.labelled for own in corpus.failed}

    def places(sessions: list[LabelledSession]) -> list[int]:
        return [every.index(labelled) for labelled in sessions]

    people = {name: fold.round_.enrolled[name] for name in fold.present}
    readable = {name: [labelled for labelled in own if labelled not in failed] for name, own in people.items()}
    gallery, admitted, refused = enrol_in_turn(samples, settings, corpus.spec, readable)
    refused += [labelled for own in people.values() for labelled in own if labelled in failed]
    offered = places([labelled for own in people.values() for labelled in own])
    if gallery is None or gallery.people < FEWEST_TO_CALIBRATE:
        return Played(offered, places(refused), places(fold.genuine), None)
    claims = [probe for probe in fold.genuine if probe.subject in admitted]
    probes = [probe for probe in claims + fold.strangers if probe not in failed]
    unacquired = places([probe for probe in claims if probe in failed])
    unserved = [probe for probe in fold.genuine if probe.subject not in admitted]
    if not probes:
        return Played(offered, places(refused), places(unserved), None, unacquired)

    names, point = gallery.names(), OperatingPoint(settings.fmr)
    conformed = [samples.of(probe, gallery.modality) for probe in probes]
    gallery.calibrate_searches(conformed)
    scores, raw, decisions, thresholds, identified, llrs = [], [], [], [], [], []
    for probe in conformed:
        results = [verdict.result for verdict in verification.verify(gallery, probe, names, point)]
        decisions.append([result.decision for result in results])
        thresholds.append(next((own.threshold for own in results if own.threshold is not None), np.nan))
        found = identification.identify(gallery, probe, point).subject
        identified.append(-1 if found is None else names.index(found))
        # A `retry` shows no score, so each trial is listed with the one that `compare` gives.
        candidates = {candidate.subject: candidate for candidate in scoring.compare(gallery, probe, point)}
        scores.append([candidates[name].score for name in names])
        llrs.append(scorers.for_probe(gallery, probe).llrs(np.array(scores[-1])))
        raw.append([candidates[name].raw_score for name in names])
    enrolled = places([admitted[name][0] for name in names])
    block = ScoreMatrix(np.array(places(probes)), np.array(enrolled), np.array(scores), np.array(raw))
    decided = Decided(block, np.array(decisions), np.array(identified), np.array(thresholds), np.array(llrs))
    return Played(offered, places(refused), places(unserved), decided, unacquired)
