"""What `verify` would answer when recording faults are added to a data set's responses."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.matching.catalogue import Maker
from biometric.matching.interface import Matcher
from biometric.matching.scorer import FEWEST_PEOPLE, OperatingPoint, Scorer
from biometric.matching.training_set import TrainingSet
from biometric.quality.gate import Gate, Quality
from biometric.simulation.faults import FAULTS, USUAL_RMS_UV, with_fault
from biometric.support.errors import BiometricError
from biometric.support.progress import track
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol

_MOST_ENROLLED, _MOST_ROUNDS, _MOST_FOLDS = 40, 2, 20


@dataclass(frozen=True, eq=False)
class _Faulty:
    """A session with one fault: the gate's verdict, and its features for each matcher."""

    quality: Quality
    may_enrol: bool
    """Whether it passes the gate for enrolment too, which asks more."""
    features: Mapping[Matcher[Any], Any]


def run_faults(corpus: Corpus, choice: str | Maker, gate: Gate, fmr: float) -> list[dict[str, Any]]:
    """A row of counts for each fault.

    Each gallery is fitted and calibrated on clean sessions, and lacks some people, who are its strangers.
    A stranger with the fault claims each person as if that one had been enrolled with it, by force if need be.
    An owner was enrolled without the fault, and has it in the probe.
    """
    if not isinstance(protocol := corpus.modality.protocol, EvokedProtocol):
        raise BiometricError("--faults is for averaged responses, and this data set is EEG.", "leave it out.")
    if len(corpus.by_subject()) <= FEWEST_PEOPLE:
        raise BiometricError(f"--faults needs over {FEWEST_PEOPLE} people.", "give a larger data set.")
    default = corpus.modality.matcher()
    is_default = choice == corpus.modality.default_matcher
    matchers = [default] if is_default else [default, corpus.modality.matcher(choice)]
    sessions = {name: _add(corpus, name, matchers, gate, protocol) for name in track(FAULTS, "Adding faults")}
    counts: dict[str, Counter[str]] = {name: Counter() for name in FAULTS}
    for round_ in replace(corpus, enrol=1).rounds()[:_MOST_ROUNDS]:
        clean = {name: sessions["none"][own[0]] for name, own in round_.enrolled.items()}
        clean = {name: own for name, own in clean.items() if own.quality}
        people = [TrainingSet.of(m, {name: [own.features[m]] for name, own in clean.items()}) for m in matchers]
        everyone = list(round_.enrolled)
        count = len(everyone) if len(everyone) <= _MOST_FOLDS else _MOST_FOLDS // 2
        folds = [everyone[fold::count] for fold in range(count)]
        for place, absent in enumerate(track(folds, "Faults")):
            galleries = [own.without(absent) for own in people]
            if len(galleries[0].names) < FEWEST_PEOPLE:
                continue
            scorers = [own.fit_and_calibrate({name: s[0] for name, s in own.sessions.items()}) for own in galleries]
            for name, faulty in sessions.items():
                counts[name] += _play(scorers, round_, faulty, sessions["none"], absent, folds[place - 1], fmr)
    keys = ("claims", "strangers_accepted", "probes", "accepted", "rejected", "retry", "enrolments", "enrolled")
    return [{"fault": name} | {key: own[key] for key in keys} for name, own in counts.items()]


def _add(
    corpus: Corpus, fault: str, matchers: list[Matcher[Any]], gate: Gate, protocol: EvokedProtocol
) -> dict[LabelledSession, _Faulty]:
    whole: list[ConformedResponses] = [corpus.modality.conform(own.conformed.session) for own in corpus.sessions]
    scale = float(np.median([np.concatenate(list(own.corrected.values())).std() for own in whole])) / USUAL_RMS_UV
    found = {}
    for labelled in corpus.sessions:
        session = with_fault(labelled.conformed.session, FAULTS[fault], protocol.f0_hz[0] or 100.0, scale)
        conformed = corpus.modality.conform(session).take(labelled.part)
        quality = corpus.modality.assess_probe(conformed, gate)
        may_enrol = corpus.modality.assess(conformed, gate).passed
        found[labelled] = _Faulty(quality, may_enrol, {m: m.extract(conformed) for m in matchers})
    return found


def _play(
    scorers: list[Scorer],
    round_: Round,
    faulty: Mapping[LabelledSession, _Faulty],
    clean: Mapping[LabelledSession, _Faulty],
    strangers: Collection[str],
    owners: Collection[str],
    fmr: float,
) -> Counter[str]:
    """One gallery and one fault. The first scorer is the default matcher's, which screens; the last decides."""
    default, counts = scorers[0], Counter[str]()

    def screened(session: _Faulty) -> Quality:
        return session.quality.screened(default.matcher.screen(default.model, session.features[default.matcher]))

    def matches(scorer: Scorer, probe: _Faulty, enrolled: Mapping[str, _Faulty]) -> Any:
        templates = scorer.matcher.templates({name: [own.features[scorer.matcher]] for name, own in enrolled.items()})
        return (
            scorer.scores([probe.features[scorer.matcher]], templates).final[0]
            >= scorer.threshold(OperatingPoint(fmr))[0]
        )

    def accepted(probe: _Faulty, quality: Quality, enrolled: Mapping[str, _Faulty]) -> int:
        if quality:
            return int(matches(scorers[-1], probe, enrolled).sum())
        if not quality.may_be_personal:
            return 0
        unusual = [screened(own).is_unusual for own in enrolled.values()]
        return int(np.all([unusual, *(matches(scorer, probe, enrolled) for scorer in scorers)], 0).sum())

    victims = {name: faulty[round_.enrolled[name][0]] for name in default.cohort.names[:_MOST_ENROLLED]}
    for labelled in round_.strangers:
        probe = faulty[labelled]
        if labelled.subject in strangers:
            quality = screened(probe)
            counts.update(claims=len(victims), strangers_accepted=accepted(probe, quality, victims))
            counts.update(enrolments=1, enrolled=int(quality.passed and probe.may_enrol))
        elif labelled.subject in owners and labelled in round_.genuine and scorers[-1].knows(labelled.subject):
            quality, own = screened(probe), {labelled.subject: clean[round_.enrolled[labelled.subject][0]]}
            refusal = "rejected" if quality else "retry"
            counts.update(["probes", "accepted" if accepted(probe, quality, own) else refusal])
    return counts
