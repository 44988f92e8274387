"""Accuracy against the length of enrolment. Everyone enrols for the same time, and the probes are of other days."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.decision import scoring, verification
from biometric.decision.enrolled import Matchers, Settings
from biometric.decision.enrolment_length import ENROLMENT_REPEATABILITY, enrolment_progress
from biometric.decision.sample import Sample
from biometric.evaluation.metrics.rates import Pairs, Tally
from biometric.evaluation.trials.memory_gallery import MemoryGallery
from biometric.matching.scorer import OperatingPoint
from biometric.matching.training_set import folds
from biometric.modalities import AnyModality, infer_modality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate
from biometric.simulation.short_probes import split_session
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

Key = tuple[str, str]
"""A person and a day."""
Samples = Mapping[Key, Sample]

_BLOCKS, _BLOCKS_A_MINUTE = 96, 4
_MINUTES = (1.5, 3, 6, 12, 18, 24)
_STEPS = [1.5 * step for step in range(1, 17)]
"""The minutes at which the rule for stopping is asked."""
_FOLDS = 7
_POINT = OperatingPoint(0.01)


def pooled(modality: AnyModality, blocks: list[Session], minutes: float) -> Sample:
    pool = BlockPool()
    for block in blocks[: round(minutes * _BLOCKS_A_MINUTE)]:
        pool.add(block)
    assert pool.session
    return Sample(modality, modality.conform(pool.session))


def _stop(by_minutes: Mapping[float, Sample], repeatability: float) -> float:
    return next(
        minutes
        for minutes, sample in by_minutes.items()
        if enrolment_progress(sample.quality(Gate(), as_probe=False), 60 * minutes, repeatability=repeatability).is_done
    )


def _cell(value: float, low: float, high: float) -> str:
    return f"{value:.1%} ({100 * low:.1f} to {100 * high:.1f})"


def figures(modality: AnyModality, enrolments: Samples, probe_sets: Mapping[str, Samples]) -> dict[str, str]:
    """A probe's person is left out of the models and the threshold. Enrolments that the gate refuses are scored too."""
    keys = list(enrolments)
    tally = Tally(SimpleNamespace(sessions=[SimpleNamespace(subject=name) for name, _ in keys]))
    settings = Settings(modality.default_matcher, modality.default_matcher, _POINT.fmr, Gate())
    matchers: Matchers = {}
    trials: dict[str, list[tuple[int, int, float, bool]]] = {label: [] for label in probe_sets}
    for day in sorted({day for _, day in keys}):
        people = {name: [sample] for (name, on), sample in enrolments.items() if on == day}
        for left_out in folds(list(people), _FOLDS):
            cohort = {name: own for name, own in people.items() if name not in left_out}
            gallery = MemoryGallery(settings, modality, cohort, matchers).with_people(people)
            for label, probes in probe_sets.items():
                for key in (key for key in keys if key[0] in left_out and key[1] != day):
                    scores = {found.subject: found.score for found in scoring.compare(gallery, probes[key], _POINT)}
                    for name, verdict in zip(people, verification.verify(gallery, probes[key], list(people), _POINT)):
                        trials[label].append(
                            (keys.index(key), keys.index((name, day)), scores[name], bool(verdict.result))
                        )
    passed = np.array([sample.quality(settings.gate, as_probe=False).passed for sample in enrolments.values()])
    found = {"Passed by the gate": f"{passed.sum()} of {len(passed)}"}
    for label, own in trials.items():
        probe, enrolled, score, accepted = map(np.array, zip(*own))
        every = Pairs(probe, enrolled, score)
        genuine = tally.is_genuine(every)
        rates = {
            "EER": tally.verification(every.where(genuine), every.where(~genuine))["eer"],
            "Owners accepted": tally.share(accepted[genuine], probe[genuine]),
            "Strangers accepted": tally.share(accepted[~genuine], probe[~genuine], enrolled[~genuine]),
        }
        found |= {f"{name}, {label}": _cell(*rate) for name, rate in rates.items() if rate}
    return found


def _rows(caption: str, by_length: Mapping[str, Mapping[str, str]]) -> Rows:
    first = next(iter(by_length.values()))
    return [[caption, *first], *([length, *found.values()] for length, found in by_length.items())]


def ottawa(runs: Runs) -> Rows:
    sessions = dict(runs.dataset("ottawa-ffr"))
    modality = infer_modality(list(sessions.values()), ProtocolSpec())
    blocks = {key: split_session(own, _BLOCKS, seed) for seed, (key, own) in enumerate(sessions.items())}
    grown = {key: {minutes: pooled(modality, own, minutes) for minutes in _STEPS} for key, own in blocks.items()}
    whole = {key: Sample(modality, modality.conform(own)) for key, own in sessions.items()}
    lengths = {f"{minutes:g}": {key: own[minutes] for key, own in grown.items()} for minutes in _MINUTES}
    lengths["24, as exported"] = whole
    for target in (0.5, 0.6, ENROLMENT_REPEATABILITY):
        stops = {key: _stop(own, target) for key, own in grown.items()}
        label = f"Until `pcc_time` is {target}: mean {np.mean(list(stops.values())):.0f}, least {min(stops.values()):g}"
        lengths[label] = {key: grown[key][minutes] for key, minutes in stops.items()}
    probes = {"whole probes": whole, "3-minute probes": lengths["3"]}
    found = {label: figures(modality, enrolments, probes) for label, enrolments in lengths.items()}
    return _rows("Minutes of Ottawa, **semi-synthetic**", found)


def graz(runs: Runs) -> Rows:
    sessions = dict(runs.dataset("graz-2b"))
    modality = infer_modality(list(sessions.values()), ProtocolSpec())
    whole = {key: Sample(modality, modality.conform(own)) for key, own in sessions.items()}
    found = {}
    for seconds in (16, 32, 60, 120, 240):
        windows = slice(round(seconds / modality.protocol.window_s))
        enrolments = {key: Sample(modality, own.conformed.take(windows)) for key, own in whole.items()}
        found[str(seconds)] = figures(modality, enrolments, {"whole probes": whole})
    return _rows("Clean seconds of Graz", found)
