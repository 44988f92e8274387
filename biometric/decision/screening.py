"""Whether a session is fit to use: the gate, and then how it compares with the cohort.

The default matcher's model screens every session, whichever matcher the gallery decides with.
"""

from dataclasses import replace

from biometric.decision import scorers
from biometric.decision.enrolled import Enrolled
from biometric.decision.sample import Sample
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, Scorer
from biometric.quality.gate import Quality


def of_enrolment(enrolled: Enrolled, session: Sample) -> Quality:
    quality = session.quality(enrolled.settings.gate, as_probe=False)
    if quality and _has_cohort(enrolled):
        default = scorers.for_enrolment(enrolled, session, session.modality.default_matcher, calibrated=False)
        quality = _screened(quality, session, default)
    return _for_matcher(enrolled, session, quality)


def of_probe(enrolled: Enrolled, probe: Sample) -> Quality:
    return _for_matcher(enrolled, probe, as_recorded(enrolled, probe, as_probe=True))


def as_recorded(enrolled: Enrolled, session: Sample, as_probe: bool) -> Quality:
    """With the faults that could be allowed for, even if the gallery's matcher does not allow for them."""
    quality = session.quality(enrolled.settings.gate, as_probe)
    if quality and _has_cohort(enrolled):
        return _screened(quality, session, scorers.for_screening(enrolled, session))
    return quality


def is_clean(enrolled: Enrolled, name: str) -> bool:
    """Whether the person's own sessions show no fault, and are well inside the limit of what is typical."""
    qualities = (of_probe(enrolled, session) for session in enrolled.samples(name))
    return all(quality.passed and not quality.is_unusual for quality in qualities)


def _has_cohort(enrolled: Enrolled) -> bool:
    """The session's own person would complete a cohort that can be calibrated."""
    return len(enrolled.cohort()) >= FEWEST_TO_CALIBRATE - 1


def _screened(quality: Quality, session: Sample, default: Scorer) -> Quality:
    return quality.screened(default.matcher.screen(default.model, session.features(default.matcher)))


def _for_matcher(enrolled: Enrolled, session: Sample, quality: Quality) -> Quality:
    """A fault that the gallery's matcher does not allow for is a warning, and no correction."""
    settings = enrolled.settings
    if not quality.corrections or enrolled.matcher(settings.matcher, session.modality.protocol).corrects_faults:
        return quality
    faults = " and ".join(correction.code for correction in quality.corrections)
    warning = f"This session shows a fault ({faults}), which {settings.matcher_name} does not allow for."
    return replace(quality, corrections=(), warnings=(*quality.warnings, warning))
