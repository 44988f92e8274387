"""Decides whether a session may be enrolled under a name, and what the enrolled sessions make of the protocol."""

from collections.abc import Iterable
from dataclasses import dataclass

from biometric.decision import screening, wrong_name
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Enrolment
from biometric.decision.sample import Sample
from biometric.modalities import AnyModality
from biometric.quality.gate import Quality
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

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


@dataclass(frozen=True)
class Admission:
    """A result, with what a gallery stores beside the session, and what its copy check needs."""

    result: Enrolment
    quality: Quality
    nearest: str | None = None
    """The other enrolled person whom the session is most like, if they were searched."""


def enrol(enrolled: Enrolled, session: Sample, request: Request) -> Admission:
    """It changes nothing: the caller adds the session if the result is true, and keeps it apart if that is `held`."""
    subject, notes = request.subject, session.conformed.notes
    quality = screening.of_enrolment(enrolled, session)
    warnings = [*notes, *quality.reasons, *quality.warnings, *session.modality.caveats(quality)]
    nearest, is_held = None, False
    if not request.force:
        if not quality:
            return Admission(_poor_quality(request, notes, quality), quality)
        if not request.allow_lookalike and (best := wrong_name.best_other(enrolled, subject, session)) is not None:
            if best.accepted:
                return Admission(lookalike(request, notes, best.subject), quality)
            nearest = best.subject
        if request.sessions:
            is_held, doubts = wrong_name.is_someone_else(enrolled, subject, request.number, session)
            warnings += doubts
        warnings += wrong_name.warnings(enrolled, subject, bool(request.sessions), session)
    result = Enrolment(
        subject, True, (), request.sessions + 1, tuple(warnings), held=is_held, corrections=quality.corrections
    )
    return Admission(result, quality, nearest)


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


def _poor_quality(request: Request, notes: tuple[str, ...], quality: Quality) -> Enrolment:
    reasons = list(quality.reasons)
    if quality.may_be_personal:
        reasons[-1] += f" If the set-up is sound and this is how the person is, add {option('force', True)}."
    return Enrolment(request.subject, False, tuple(reasons), request.sessions, notes, codes=quality.codes)
