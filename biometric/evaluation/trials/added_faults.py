"""What `verify` answers when recording faults are added to a data set's responses."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from biometric.decision import screening, verification
from biometric.decision.enrolled import Settings
from biometric.decision.sample import Sample
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.memory_gallery import MemoryGallery, enrol_everyone
from biometric.evaluation.trials.splits import Fold, leave_one_out
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.simulation.faults import FAULTS, USUAL_RMS_UV, with_fault
from biometric.support.errors import BiometricError
from biometric.support.hints import capitalised, option
from biometric.support.progress import track
from biometric.values.protocol import EvokedProtocol

_MOST_CLAIMED, _MOST_ROUNDS = 40, 2
_COUNTED_AS = {"accept": "accepted", "reject": "rejected", "retry": "retry"}


def run_faults(corpus: Corpus, samples: Samples, settings: Settings) -> list[dict[str, Any]]:
    """A row of counts for each fault.

    Each gallery is fitted and calibrated on clean sessions, and lacks some people, who are its strangers.
    A stranger with the fault claims each person as if that one had been enrolled with it, by force if need be.
    An owner was enrolled without the fault, and has it in the probe.
    """
    name = capitalised(option("faults"))
    if not isinstance(protocol := corpus.modality.protocol, EvokedProtocol):
        raise BiometricError(f"{name} is for averaged responses, and this data set is EEG.", "leave it out.")
    if len(corpus.by_subject()) <= FEWEST_TO_CALIBRATE:
        raise BiometricError(f"{name} needs over {FEWEST_TO_CALIBRATE} people.", "give a larger data set.")
    whole = [corpus.modality.conform(labelled.session) for labelled in corpus.sessions]
    scale = float(np.median([np.concatenate(list(own.corrected.values())).std() for own in whole])) / USUAL_RMS_UV

    def altered(labelled: LabelledSession, fault: str) -> Sample:
        session = with_fault(labelled.conformed.session, FAULTS[fault], protocol.f0_hz[0] or 100.0, scale)
        return Sample(corpus.modality, corpus.modality.conform(session).take(labelled.part))

    faulty = {fault: {own: altered(own, fault) for own in corpus.sessions} for fault in track(FAULTS, "Adding faults")}
    counts: dict[str, Counter[str]] = {fault: Counter() for fault in FAULTS}
    rounds = replace(corpus, enrol=1).rounds()[:_MOST_ROUNDS]
    for fold in track([fold for round_ in rounds for fold in leave_one_out(round_)], "Faults"):
        clean = {name: fold.round_.enrolled[name] for name in fold.present}
        clean = {name: own for name, own in clean.items() if samples.of(own[0]).quality(settings.gate, as_probe=True)}
        if len(clean) >= FEWEST_TO_CALIBRATE:
            gallery = enrol_everyone(samples, settings, corpus.modality, clean)
            for fault, sessions in faulty.items():
                counts[fault] += _play(gallery, fold, sessions)
    keys = ("claims", "strangers_accepted", "probes", "accepted", "rejected", "retry", "enrolments", "enrolled")
    return [{"fault": fault} | {key: own[key] for key in keys} for fault, own in counts.items()]


def _play(gallery: MemoryGallery, fold: Fold, faulty: Mapping[LabelledSession, Sample]) -> Counter[str]:
    """One gallery and one fault."""
    counts, point, claimed = Counter[str](), OperatingPoint(gallery.settings.fmr), gallery.names()[:_MOST_CLAIMED]
    with_same_fault = gallery.with_people({name: [faulty[fold.round_.enrolled[name][0]]] for name in claimed})
    for probe in fold.strangers:
        verdicts = verification.verify(with_same_fault, faulty[probe], claimed, point)
        counts.update(claims=len(claimed), strangers_accepted=sum(bool(verdict.result) for verdict in verdicts))
        counts.update(enrolments=1, enrolled=int(screening.of_enrolment(gallery, faulty[probe]).passed))
    for probe in fold.genuine:
        if probe.subject in fold.owners and probe.subject in gallery.names():
            [verdict] = verification.verify(gallery, faulty[probe], [probe.subject], point)
            counts.update(["probes", _COUNTED_AS[verdict.result.decision]])
    return counts
