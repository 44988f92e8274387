"""Which fitted scorer a decision uses, and how it is fitted."""

from contextlib import suppress
from typing import Any

from biometric.decision.enrolled import Enrolled, ScorerKey
from biometric.decision.sample import Sample
from biometric.matching.catalogue import Maker
from biometric.matching.interface import BaseMatcher
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE, TrainingSet
from biometric.support.errors import BiometricError, DamagedError
from biometric.support.hints import command, run
from biometric.support.progress import track

_REFITTED_AT = (20, 25, 32, 40, 50, 63, 80, COHORT_SIZE)
"""The cohort's sizes at which enrolment's checks get a new model. Under the first, every enrolment gives one."""


def for_probe(enrolled: Enrolled, probe: Sample, matcher: str | Maker | None = None) -> Scorer:
    """Calibrated for probes like this one. It is the gallery's own matcher, unless another is named."""
    return enrolled.scorer(key_for(enrolled, probe, matcher))


def key_for(enrolled: Enrolled, probe: Sample, matcher: str | Maker | None = None) -> ScorerKey:
    def noise_ratio() -> float | None:
        scorer = for_screening(enrolled, probe)
        return scorer.matcher.noise_ratio(scorer.model, scorer.cohort, probe.features(scorer.matcher))

    condition = probe.modality.condition(probe.examples, noise_ratio)
    return _key(enrolled, matcher or enrolled.settings.matcher, probe, condition)


def is_short(enrolled: Enrolled, key: ScorerKey) -> bool:
    return key.condition is not None and enrolled.modality.is_short(key.condition)


def for_screening(enrolled: Enrolled, probe: Sample) -> Scorer:
    """The default matcher's. Its model is the same in every condition."""
    return enrolled.scorer(_key(enrolled, probe.modality.default_matcher, probe, _as_whole_session(probe)))


def for_enrolment(enrolled: Enrolled, session: Sample, matcher: str | Maker, calibrated: bool = True) -> Scorer:
    """It may lack the newest fifth of the cohort, so that a run of enrolments does not train after each one."""
    key = _key(enrolled, matcher, session, _as_whole_session(session) if calibrated else None)
    if not matcher_of(enrolled, key).closed_set:
        size = max((size for size in _REFITTED_AT if size <= len(key.cohort)), default=len(key.cohort))
        key = key._replace(cohort=key.cohort[:size])
    return enrolled.scorer(key)


def matcher_of(enrolled: Enrolled, key: ScorerKey) -> BaseMatcher[Any]:
    whole = enrolled.matcher(key.matcher, enrolled.modality.protocol)
    if whole.needs_every_stimulus and key.protocol != whole.protocol:
        stimuli, name = ", ".join(enrolled.modality.stimuli), enrolled.settings.matcher_name
        raise BiometricError(f"The matcher {name} needs every stimulus.", f"give a probe with {stimuli}.")
    return whole if whole.takes_partial_probes else enrolled.matcher(key.matcher, key.protocol)


def fit(enrolled: Enrolled, key: ScorerKey) -> Scorer:
    matcher, people, probes = matcher_of(enrolled, key), {}, {}
    for name in track(key.cohort, "Reading the cohort"):
        # One person's damaged record must not lock the others out.
        with suppress(DamagedError):
            samples = enrolled.anchor(name) if key.anchors_only else enrolled.samples(name)
            people[name] = [sample.features(matcher) for sample in samples]
            if key.condition is not None:
                probes[name] = samples[-1].features_as_probe(matcher, key.protocol, key.condition)
    if not people and enrolled.people:
        raise DamagedError(f"{enrolled.title} has no intact session.", f"{run('doctor')}, and restore a backup.")
    if not people:
        raise BiometricError(f"Nobody is enrolled in {enrolled.title}.", f"add people with {command('enroll')}.")
    training_set = TrainingSet.of(matcher, people)
    return training_set.fit(t_norm=False) if key.condition is None else training_set.fit_and_calibrate(probes)


def _key(enrolled: Enrolled, matcher: str | Maker, probe: Sample, condition: int | None) -> ScorerKey:
    everyone = enrolled.matcher(matcher, enrolled.modality.protocol).closed_set
    return ScorerKey(matcher, probe.protocol, condition, tuple(enrolled.cohort(everyone)))


def _as_whole_session(sample: Sample) -> int:
    """The condition of a session that is no noisier than the cohort's."""
    return sample.modality.condition(sample.examples, lambda: 1.0)
