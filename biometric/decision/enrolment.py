"""Decides whether a session may be enrolled under a name, and what the enrolled sessions make of the protocol."""

from collections.abc import Iterable
from dataclasses import dataclass

from biometric.decision import scorers, scoring, screening, wrong_name
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Enrolment
from biometric.decision.sample import Sample
from biometric.matching.scorer import OperatingPoint
from biometric.modalities import AnyModality
from biometric.quality.gate import Quality
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

_SIMPLY_UNUSUAL = "Another recording of this person is unusual in the same way, so that is taken to be how they are."
_PROTOCOL_SETTLES_AT = 10
"""One weak response can misjudge F0, so the estimate is revised until this many people are enrolled."""


@dataclass(frozen=True)
class Request:
    subject: str
    sessions: int = 0
    """How many the person has already, held ones included."""
    number: int = 1
    """What this session will be called."""
    force: bool = False
    allow_lookalike: bool = False
    earlier: Sample | None = None
    """A separate recording of a new person that was refused as atypical, on a set-up that others pass on."""


@dataclass(frozen=True)
class Admission:
    """A result, with what a gallery stores beside the session, and what its copy check needs."""

    result: Enrolment
    quality: Quality
    nearest: str | None = None
    """The other enrolled person whom the session is most like, if they were searched."""
    is_atypical: bool = False
    """A new person was refused only for that, so this session may serve as `earlier`."""
    includes_earlier: bool = False


def enrol(enrolled: Enrolled, session: Sample, request: Request) -> Admission:
    """It changes nothing: the caller adds the session if the result is true, and keeps it apart if that is `held`."""
    subject, notes = request.subject, session.conformed.notes
    quality = screening.of_enrolment(enrolled, session)
    warnings = [*notes, *quality.reasons, *quality.warnings, *session.modality.caveats(quality)]
    nearest, is_held = None, False
    if not request.force:
        if not quality and not _is_simply_unusual(enrolled, session, request, quality):
            is_atypical = _is_only_atypical(quality) and not request.sessions
            return Admission(_poor_quality(request, notes, quality), quality, is_atypical=is_atypical)
        if not quality:
            warnings.append(_SIMPLY_UNUSUAL)
        if not request.allow_lookalike and (best := wrong_name.best_other(enrolled, subject, session)) is not None:
            if best.accepted:
                return Admission(lookalike(request, notes, best.subject), quality)
            nearest = best.subject
        if request.sessions:
            is_held, doubts = wrong_name.is_someone_else(enrolled, subject, request.number, session)
            warnings += doubts
        warnings += wrong_name.warnings(enrolled, subject, bool(request.sessions), session)
    includes_earlier = not (quality or request.force or request.sessions)
    sessions = 2 if includes_earlier else request.sessions + 1
    result = Enrolment(subject, True, (), sessions, tuple(warnings), held=is_held, corrections=quality.corrections)
    return Admission(result, quality, nearest, includes_earlier=includes_earlier)


def lookalike(request: Request, notes: tuple[str, ...], other: str) -> Enrolment:
    reason = f"This session is identified as {other}. If it is someone else's, add {option('allow_lookalike', True)}."
    return Enrolment(request.subject, False, (reason,), request.sessions, notes, other, codes=("lookalike",))


def is_protocol_provisional(enrolled: Enrolled, spec: ProtocolSpec) -> bool:
    return spec.f0_hz is None and not enrolled.background and enrolled.people <= _PROTOCOL_SETTLES_AT


def revised_modality(enrolled: Enrolled, sessions: Iterable[Session]) -> AnyModality:
    """With the F0 that all the enrolled sessions show, unless the gallery's matcher could not work with that."""
    try:
        revised = enrolled.modality.revised(sessions)
        revised.matcher(enrolled.settings.matcher)
    except BiometricError:
        return enrolled.modality
    return revised


def _is_only_atypical(quality: Quality) -> bool:
    return quality.may_be_personal and set(quality.codes) == {"atypical"}


def _is_simply_unusual(enrolled: Enrolled, session: Sample, request: Request, quality: Quality) -> bool:
    """Whether the session matches another of the person's that is unusual too."""
    if not _is_only_atypical(quality):
        return False
    if request.sessions:
        others = [] if screening.is_clean(enrolled, request.subject) else enrolled.samples(request.subject)
    else:
        others = [request.earlier] if request.earlier else []
    if (
        not others
        or not (scorer := scorers.for_enrolment(enrolled, session, session.modality.default_matcher)).calibration
    ):
        return False
    score = scoring.score_against(scorer, request.subject, others, session)
    return bool(score >= scorer.threshold(OperatingPoint(enrolled.settings.fmr))[0])


def _poor_quality(request: Request, notes: tuple[str, ...], quality: Quality) -> Enrolment:
    reasons = list(quality.reasons)
    if _is_only_atypical(quality) and not request.sessions:
        reasons[-1] += (
            " If the set-up is sound, record the person again and enrol that: two recordings that are unusual in the "
            f"same way are enrolled together. This one is kept until then, encrypted; {command('delete')} erases it."
        )
    elif quality.may_be_personal:
        reasons[-1] += f" If the set-up is sound and this is how the person is, add {option('force', True)}."
    return Enrolment(request.subject, False, tuple(reasons), request.sessions, notes, codes=quality.codes)
