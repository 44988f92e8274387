"""Adds a session to a person."""

from collections.abc import Sequence

from biometric.features.replay import is_copy
from biometric.gallery.decisions import probes, replay, screening, wrong_name
from biometric.gallery.results import Enrolment
from biometric.gallery.storage import audit_log, cohort, template_blocks, tries
from biometric.gallery.storage.records import Person, timestamp
from biometric.gallery.storage.repository import Repository
from biometric.modalities import AnyModality, infer_modality
from biometric.quality.gate import Quality
from biometric.support.errors import BiometricError, DamagedError
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session

NOTHING_ADDED = "This session was already enrolled, so nothing was added."
_PROTOCOL_SETTLES_AT = 10
"""One weak response can misjudge F0, so the estimate is revised until this many people are enrolled."""


def enroll(
    repository: Repository,
    subject: str,
    session: Session,
    force: bool,
    allow_lookalike: bool,
    origin: str | None = None,
) -> Enrolment:
    """`origin` stands for the files, so that a bulk enrolment need not read them again."""
    state = repository.state
    session = probes.as_session(repository, session)
    modality = modality_for(repository, [session])
    conformed = modality.conform_whole(session)
    quality = (
        screening.assess(repository, conformed, enrolling=True)
        if state.protocol
        else modality.assess(conformed, state.gate)
    )
    known, held = _find(repository, subject), False
    warnings = [*conformed.notes, *quality.reasons, *quality.warnings, *modality.caveats(quality)]
    if not force:
        if (refusal := _refusal(repository, subject, known, conformed, quality, allow_lookalike)) is not None:
            return refusal
        if known:
            held, doubts = wrong_name.is_someone_else(repository, known, conformed)
            warnings += doubts
        warnings += wrong_name.warnings(repository, subject, bool(known), conformed)
    is_first = state.protocol is None
    adopt(repository, modality)
    person = known or Person(subject, state.next_slot)
    if origin:
        person.origins[origin] = person.next_session
    _add_session(repository, person, conformed.session, quality, held)
    if state.spec.f0_hz is None and not state.background and state.people <= _PROTOCOL_SETTLES_AT:
        _revise_protocol(repository)
        if is_first or state.protocol != modality.protocol:
            warnings += repository.modality.estimates()
    corrections = quality.corrections if repository.matcher().corrects_faults else ()
    return Enrolment(subject, True, (), len(person.sessions), tuple(warnings), held=held, corrections=corrections)


def modality_for(repository: Repository, sessions: Sequence[Session]) -> AnyModality:
    """The gallery's own or, while it is empty, that of these sessions."""
    return repository.modality if repository.state.protocol else infer_modality(sessions, repository.state.spec)


def adopt(repository: Repository, modality: AnyModality) -> None:
    """Fixes the gallery's protocol, if this is its first session."""
    state = repository.state
    if state.protocol is None:
        state.protocol = modality.protocol
        state.matcher = modality.matcher_name(state.matcher)
        state.built_by = template_blocks.builder(repository)


def _refusal(
    repository: Repository,
    subject: str,
    known: Person | None,
    conformed: ConformedSession,
    quality: Quality,
    allow_lookalike: bool,
) -> Enrolment | None:
    """The answer if nothing is to be added."""
    sessions = len(known.sessions) if known else 0
    if known and replay.original(repository, known, repository.modality.replay_signature(conformed)) == replay.ENROLLED:
        signature = repository.modality.replay_signature
        in_template = any(is_copy(signature(conformed), signature(own)) for own in repository.template_sessions(known))
        return Enrolment(subject, True, (), sessions, (NOTHING_ADDED,), held=not in_template)
    reasons, codes, other = quality.reasons, quality.codes, None
    if quality and not allow_lookalike and (other := wrong_name.lookalike(repository, subject, conformed)):
        reasons = (f"This session is identified as {other}. If it is someone else's, add --allow-lookalike.",)
        codes = ("lookalike",)
    if not reasons:
        return None
    if quality.may_be_personal:
        reasons = (*reasons[:-1], f"{reasons[-1]} If the set-up is sound and this is how the person is, add --force.")
    outcome = "look-alike" if other else "poor quality"
    audit_log.append(repository, "enroll", known.slot if known else None, outcome=outcome)
    return Enrolment(subject, False, reasons, sessions, conformed.notes, other, codes=codes)


def _find(repository: Repository, subject: str) -> Person | None:
    person = repository.find(subject)
    if person is None and "session" in repository.kinds(subject):
        raise DamagedError(
            f"{repository.path} has sessions of {subject}, but their own record is missing.",
            "restore a backup, or delete them before enrolling again.",
        )
    return person


def _add_session(repository: Repository, person: Person, session: Session, quality: Quality, held: bool) -> None:
    state, number = repository.state, person.next_session
    repository.save_session(person.subject, number, session)
    about = {"number": number, "enrolled": timestamp(), "passed": quality.passed, "quality": quality.stimuli}
    person.sessions.append(about | {"held": held})
    person.next_session += 1
    repository.save(person)
    template_blocks.update(repository, person)
    if person.slot == state.next_slot:
        state.next_slot += 1
        state.people += 1
        tries.forget_unknown(repository, person.subject)
    if not held:
        cohort.admit(repository, person.subject)
    outcome = "held" if held else "enrolled"
    audit_log.append(repository, "enroll", person.slot, outcome=outcome, session=number, passed=quality.passed)


def _revise_protocol(repository: Repository) -> None:
    try:
        revised = repository.modality.revised(s for person in repository.people() for s in repository.sessions(person))
        revised.matcher(repository.state.matcher)  # Some need an F0, which the revision may have lost.
    except BiometricError:
        return
    if revised.protocol != repository.state.protocol:
        repository.state.protocol = revised.protocol
        template_blocks.rebuild(repository)
        cohort.invalidate(repository)
