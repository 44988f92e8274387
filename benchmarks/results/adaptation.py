"""Templates that learn: on Graz, and on SIMULATED listeners who drift for a year."""

from collections import Counter
from itertools import permutations

import biometric
from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.decision.enrolled import Settings
from biometric.decision.identification import identify
from biometric.decision.verification import verify
from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.metrics.rates import Tally
from biometric.evaluation.reports import adaptation_text
from biometric.evaluation.trials.adaptation import Learner, run_adaptation
from biometric.evaluation.trials.memory_gallery import enrol_everyone
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Gate
from biometric.simulation.listeners import Listener

_PEOPLE, _MONTHS = 15, 12
_AGEING = 0.8
"""After a year, what is a person's own correlates with how it began at cos 0.8 = 0.7."""


def drifting(people: int = _PEOPLE, months: int = _MONTHS) -> biometric.Dataset:
    sessions = {
        (f"sim{number:02}", f"month {month:02}"): Listener(3, number, ageing=_AGEING).session(365 * month // months)
        for number in range(people)
        for month in range(months + 1)
    }
    return biometric.Dataset(sessions, f0_hz=100, simulated=True)


def adaptation(runs: Runs) -> Rows:
    """As `benchmark --end-to-end --adapt`, without the rounds that it plays first."""
    columns = []
    for dataset in (runs.dataset("graz-2b"), drifting()):
        corpus, samples, settings = _prepared(dataset)
        columns.append(adaptation_text.rows(run_adaptation(corpus, samples, settings, Tally(corpus).share)))
    captions = ["In time order", "Graz, fixed", "Graz, learning", "**Simulated**, fixed", "**Simulated**, learning"]
    return [captions, *([*one, *other[1:]] for one, other in zip(*columns, strict=True))]


def every_order(runs: Runs) -> Rows:
    """All of Graz in one gallery. One day is enrolled, a second is added, and the third is the probe."""
    corpus, samples, settings = _prepared(runs.dataset("graz-2b"))
    people, point = corpus.by_subject(), OperatingPoint(settings.fmr)
    counts = {label: Counter[str]() for label in ("Left out", "Learnt, if it may be", "Enrolled by hand")}
    for first, second, third in permutations(range(3)):
        fixed = enrol_everyone(samples, settings, corpus.modality, {name: [own[first]] for name, own in people.items()})
        both = {name: [own[first], own[second]] for name, own in people.items()}
        learner = Learner(fixed, adapts=True)
        for name, own in people.items():
            learner.claim(samples.of(own[second]), name)
        galleries = fixed, learner.gallery, enrol_everyone(samples, settings, corpus.modality, both)
        for count, gallery in zip(counts.values(), galleries):
            for name, own in people.items():
                [verdict] = verify(gallery, probe := samples.of(own[third]), [name], point)
                count.update(
                    claims=1, accepted=bool(verdict.result), found=identify(gallery, probe, point).subject == name
                )
    rows = [
        [label, *(f"{own[key]} of {own['claims']}" for key in ("accepted", "found"))] for label, own in counts.items()
    ]
    return [["Graz's second day is", "Owners accepted on the third", "Found by `identify`"], *rows]


def _prepared(dataset: biometric.Dataset) -> tuple[Corpus, Samples, Settings]:
    corpus = dataset._cached_corpus(None)
    matcher = corpus.modality.default_matcher
    return corpus, Samples(corpus, matcher), Settings(matcher, matcher, 0.01, Gate())
