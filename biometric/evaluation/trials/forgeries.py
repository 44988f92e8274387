"""Claims each person's name with semi-synthetic forgeries, by a forger who holds a recording of theirs.

The forger also has the other people's recordings and this software. They never see the target's enrolled sessions,
the gallery's model, or a score of the gallery's. Each forgery gets one try.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from biometric.decision import attempts, scorers, screening, verification
from biometric.decision.blocks import BlockSum
from biometric.decision.enrolled import Enrolled, Settings
from biometric.decision.sample import Sample
from biometric.evaluation.data.corpus import Corpus, LabelledSession, Round
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials.attempts import Share, gallery_of
from biometric.evaluation.trials.memory_gallery import enrol_everyone
from biometric.evaluation.trials.splits import Fold
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.readers.raw import Expected
from biometric.simulation.forgeries import challenged, fitted_blend, with_fresh_noise
from biometric.stimuli.pulse_code import EVENTS
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.support.workers import each
from biometric.values.conformed import ConformedResponses, ConformedSession
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Session

_FEWEST_DONORS, _MOST_DONORS = 2, 5
_MOST_BLOCKS = 96
"""24 minutes, after which every attempt is decided."""
Answers = dict[tuple[str, str], bool]
"""For each forgery and way of presenting it, whether it was accepted."""


def check_forgeries(corpus: Corpus) -> None:
    hint = f"give a larger data set, or leave out {option('forgeries')}."
    if any(labelled.part != slice(None) for labelled in corpus.sessions):
        raise BiometricError("Forgeries need two sessions of a person: one to enrol, and one for the forger.", hint)
    if _donor_count(corpus) < _FEWEST_DONORS:
        raise BiometricError(f"Forgeries need {FEWEST_TO_CALIBRATE + _FEWEST_DONORS} people.", hint)


def run_forgeries(
    corpus: Corpus, samples: Samples, settings: Settings, end_to_end: bool, share: Share
) -> dict[str, Any]:
    """Each enrolment is attacked once, from its person's first other session. A refused one is not attacked."""
    targets: list[tuple[Round, LabelledSession]] = []
    for round_ in corpus.rounds():
        stolen = {own.subject: own for own in reversed(round_.genuine) if _is_whole(corpus, own)}
        targets += [(round_, stolen[name]) for name in sorted(stolen)]
    no_challenge = _why_no_challenge(corpus)
    tasks = [(corpus, samples, settings, end_to_end, not no_challenge, *target) for target in targets]
    found = each(_attack, tasks, "Forging")
    pooled: dict[tuple[str, str], list[tuple[int, bool]]] = defaultdict(list)
    for (_, labelled), answers in zip(targets, found):
        for key, is_accepted in answers.items():
            pooled[key].append((corpus.sessions.index(labelled), is_accepted))
    if not pooled:
        raise BiometricError(
            f"No forgery could be tried: no gallery had its target and {FEWEST_TO_CALIBRATE} people in all.",
            f"give a larger data set, or leave out {option('forgeries')}.",
        )
    kinds: dict[str, dict[str, Any]] = defaultdict(dict)
    for (kind, way), own in pooled.items():
        probes, accepted = map(np.array, zip(*own))
        kinds[kind][way] = {"accepted": int(accepted.sum()), "claims": len(own), "rate": share(accepted, probes)}
    summary = {"semi_synthetic": True, "donors": _donor_count(corpus), "not_enrolled": found.count({})}
    return summary | {"why_no_challenge": no_challenge, "kinds": dict(kinds)}


def _donor_count(corpus: Corpus) -> int:
    return min(_MOST_DONORS, len(corpus.by_subject()) - FEWEST_TO_CALIBRATE)


def _is_whole(corpus: Corpus, labelled: LabelledSession) -> bool:
    return labelled.protocol == corpus.modality.protocol


def _why_no_challenge(corpus: Corpus) -> str | None:
    protocol = corpus.modality.protocol
    if not isinstance(protocol, EvokedProtocol):
        return "EEG answers no sound, and has no waveform to copy."
    if not set(protocol.stimuli) <= set(EVENTS):
        return f"A challenge plays only the vowels {', '.join(EVENTS)}."
    if protocol.ffr != "envelope":
        return "Raw blocks can be made only of the envelope FFR."
    if min(labelled.examples for labelled in corpus.sessions) < 2:
        return "Raw blocks take their noise from two sub-averages, and a session has only one."
    return None


def _attack(
    corpus: Corpus,
    samples: Samples,
    settings: Settings,
    end_to_end: bool,
    has_challenge: bool,
    round_: Round,
    stolen: LabelledSession,
) -> Answers:
    """The people whose recordings the forger uses are left out of the gallery, and so out of its model."""
    target = stolen.subject
    donors, forgeries = _forge(corpus, samples, settings, round_, stolen)
    gallery = gallery_of(corpus, samples, settings, Fold(round_, donors, [target]), end_to_end)
    if gallery is None or target not in gallery.names():
        return {}

    def passes(session: Session) -> bool:
        probe = Sample(gallery.modality, gallery.modality.conform(session))
        return bool(verification.verify(gallery, probe, [target], OperatingPoint(settings.fmr))[0].result)

    answers = {("stolen_recording", "no_challenge"): passes(stolen.session)}
    for kind, forgery in forgeries.items():
        answers[kind, "no_challenge"] = passes(forgery)
        for way in ("played", "answered") if has_challenge else ():
            # The device adds noise to every sweep, so it is given the stolen waveform as it is.
            source = stolen.session if kind == "own_waveform" else forgery
            answers[kind, way] = _passes_challenge(gallery, target, source, way, corpus.sessions.index(stolen))
    return answers


def _forge(
    corpus: Corpus, samples: Samples, settings: Settings, round_: Round, stolen: LabelledSession
) -> tuple[list[str], dict[str, Session]]:
    """The people who are used, and the forgeries. The forger fits a model of their own, to everyone but the target."""
    modality, others = corpus.modality, {name: own for name, own in round_.enrolled.items() if name != stolen.subject}
    # A classifier can score only the people whom it was trained on.
    matcher = modality.default_matcher if samples.matcher.closed_set else None
    scorer = scorers.for_probe(enrol_everyone(samples, settings, modality, others), samples.of(stolen), matcher)
    template = scorer.matcher.templates({stolen.subject: [samples.of(stolen).features(scorer.matcher)]})

    def score(sample: Sample) -> float:
        return float(scorer.scores([sample.features(scorer.matcher)], template).raw.item())

    usable = (own for own in corpus.sessions if own.subject in others and _is_whole(corpus, own))
    closest: dict[str, LabelledSession] = {}
    for labelled in sorted(usable, key=lambda own: -score(samples.of(own))):
        closest.setdefault(labelled.subject, labelled)
    names = list(closest)[: _donor_count(corpus)]
    donors: list[ConformedSession] = [closest[name].conformed for name in names]
    blended = fitted_blend(donors, modality.conform, lambda own: score(Sample(modality, own)))
    forgeries = {"closest_person": donors[0].session, "blend": blended.session}
    if isinstance(conformed := stolen.conformed, ConformedResponses):
        forgeries["own_waveform"] = with_fresh_noise(conformed)
    return names, forgeries


def _passes_challenge(gallery: Enrolled, target: str, forgery: Session, way: str, seed: int) -> bool:
    """One attempt. The forger leaves the cable of the pulses alone, so the check of those is taken as passed."""
    modality, point = gallery.modality, OperatingPoint(gallery.settings.fmr)
    total, vowels = BlockSum(modality), Expected(modality.protocol).vowels()
    for number, block in zip(range(1, _MOST_BLOCKS + 1), challenged(forgery, vowels, way == "answered", seed)):
        if total.add(modality, block) is not None:
            return False
        if (probe := total.probe(modality)) is not None:
            quality = screening.of_probe(gallery, probe)
            [verdict] = attempts.look(gallery, total, probe, quality, [target], point, number == _MOST_BLOCKS).verdicts
            if verdict.result.decision != "continue":
                return bool(verdict.result)
    return False
