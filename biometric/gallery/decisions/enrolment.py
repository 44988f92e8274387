"""An enrolment at a gallery: the copy check, the decision, and then the records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from biometric.decision import enrolment
from biometric.decision.enrolment import Request
from biometric.decision.results import Enrolment
from biometric.decision.sample import Sample
from biometric.features.replay import is_copy
from biometric.gallery.decisions import consents, probes, replay
from biometric.gallery.storage import (
    accepted_probes,
    atypical_session,
    audit_log,
    cohort,
    failed_claims,
    protocol_lifetime,
    template_blocks,
)
from biometric.gallery.storage.records import Consent, Person
from biometric.gallery.storage.repository import Repository
from biometric.modalities import AnyModality, infer_modality
from biometric.quality.gate import Quality
from biometric.support.errors import BiometricError, DamagedError
from biometric.values.session import Session

NOTHING_ADDED = "This session was already enrolled, so nothing was added."
_NOT_NEW_AND_THEIRS = "It must come with a new recording that matches their earlier ones."


def enroll(
    repository: Repository,
    subject: str,
    given: Session,
    force: bool,
    allow_lookalike: bool,
    origin: str | None = None,
    consent: Consent | None = None,
) -> Enrolment:
    """`origin` stands for the files, so that a bulk enrolment need not read them again."""
    session = probes.as_session(repository, given)
    modality = modality_for(repository, [session])
    sample = Sample(modality, probes.with_averaging_notes(modality.conform_whole(session), given))
    known = _find(repository, subject)
    person = known or Person(subject, repository.state.next_slot)
    if reason := consents.refusal(person, consent):
        return _without_consent(repository, person, known, reason)
    # Only a new recording that is the person's own shows that they came back, and can undo a withdrawal.
    withdrawal = consents.refusal(person, None)
    if known and not force and (repeated := _already_enrolled(repository, known, sample)) is not None:
        if withdrawal:
            return _without_consent(repository, person, known, f"{withdrawal} {_NOT_NEW_AND_THEIRS}")
        if consent:
            consents.record(repository, known, consent)
        return repeated

    earlier = None if known else _earlier(repository, subject, sample)
    request = Request(subject, len(person.sessions), person.next_session, force, allow_lookalike, earlier)
    admission = enrolment.enrol(repository.enrolled, sample, request)
    result, nearest = admission.result, admission.nearest
    if nearest and replay.original_among(repository, [nearest], modality.replay_signature(sample.conformed)):
        result = enrolment.lookalike(request, sample.conformed.notes, nearest)
    if result.held and withdrawal:
        return _without_consent(repository, person, known, f"{withdrawal} {_NOT_NEW_AND_THEIRS}")
    if not result:
        if admission.is_atypical:
            atypical_session.keep(repository, subject, sample.conformed.session, consent)
        outcome = "look-alike" if result.lookalike else "poor quality"
        audit_log.append(repository, "enroll", known.slot if known else None, outcome=outcome, cause=result.codes[0])
        return result

    warnings = list(result.warnings)
    if not known and not force and (other := repository.in_other_case(subject, thorough=False)):
        warnings.append(
            f"{subject} is a new person, though {other} is enrolled. If they are one person, delete {subject}."
        )
    protocol_before = repository.state.protocol
    warnings += protocol_lifetime.adopt(repository, modality)
    if earlier and admission.includes_earlier:
        quality = earlier.quality(repository.state.gate, as_probe=False)
        _add_session(repository, person, earlier.conformed.session, replace(quality, passed=False), held=False)
    atypical_session.after_enrolment(repository, subject, admission.quality.passed)
    if origin:
        person.origins[origin] = person.next_session
    accepted_probes.add_blocks(repository, person, person.next_session, modality.block_signatures(_blocks(session)))
    _add_session(repository, person, sample.conformed.session, admission.quality, result.held)
    logged = {"outcome": "held" if result.held else "enrolled", "session": person.next_session - 1}
    overrides = {"forced": force, "allow_lookalike": allow_lookalike}
    audit_log.append(repository, "enroll", person.slot, **logged, passed=admission.quality.passed, **overrides)
    if consent and result.held:
        warnings.append("The consent was not recorded, since this may be someone else. Record it when you confirm.")
    elif consent:
        consents.record(repository, person, consent)
    if enrolment.is_protocol_provisional(repository.enrolled, repository.state.spec):
        _revise_protocol(repository)
        if repository.state.protocol != protocol_before:
            warnings += repository.modality.estimates()
    return replace(result, warnings=tuple(warnings))


def modality_for(repository: Repository, sessions: Sequence[Session]) -> AnyModality:
    """The gallery's own or, while it is empty, that of these sessions."""
    return repository.modality if repository.state.protocol else infer_modality(sessions, repository.state.spec)


def _without_consent(repository: Repository, person: Person, known: Person | None, reason: str) -> Enrolment:
    audit_log.append(repository, "enroll", known.slot if known else None, outcome="no consent", cause="consent")
    return Enrolment(person.subject, False, (reason,), len(person.sessions), codes=("consent",))


def _blocks(session: Session) -> list[Session]:
    """Those that it was pooled from, cut to its stimuli. The session may have been renamed, or have left some out."""
    if len(session.stimuli) == len({name for block in session.blocks for name in block.stimuli}) == 1:
        return [block.renamed(session.stimuli) for block in session.blocks]
    wanted = {name.casefold() for name in session.stimuli}
    shared = ((block, [name for name in block.stimuli if name.casefold() in wanted]) for block in session.blocks)
    return [block.only(names) for block, names in shared if names]


def _already_enrolled(repository: Repository, person: Person, session: Sample) -> Enrolment | None:
    signature_of = session.modality.replay_signature
    signature = signature_of(session.conformed)
    if replay.original(repository, person, signature) != replay.ENROLLED:
        return None
    in_template = any(is_copy(signature, signature_of(own)) for own in repository.template_sessions(person))
    return Enrolment(person.subject, True, (), len(person.sessions), (NOTHING_ADDED,), held=not in_template)


def _earlier(repository: Repository, subject: str, session: Sample) -> Sample | None:
    """The session that was kept at this person's last refusal, unless this one is a copy of it."""
    modality = session.modality
    # The protocol may have been forgotten and fixed anew since.
    with suppress(BiometricError):
        if kept := atypical_session.earlier(repository, subject):
            conformed = modality.conform_whole(kept)
            if not is_copy(modality.replay_signature(session.conformed), modality.replay_signature(conformed)):
                return Sample(modality, conformed)
    return None


def _find(repository: Repository, subject: str) -> Person | None:
    person = repository.find(subject)
    if person is None and "session" in repository.kinds(subject):
        raise DamagedError(
            f"{repository.path} has sessions of {subject}, but their own record is missing.",
            "restore a backup, or delete them before enrolling again.",
        )
    return person


def _add_session(repository: Repository, person: Person, session: Session, quality: Quality, held: bool) -> None:
    state = repository.state
    repository.save_session(person.subject, person.add_session(quality, held), session)
    repository.save(person)
    template_blocks.update(repository, person)
    if person.slot == state.next_slot:
        state.next_slot += 1
        state.people += 1
        failed_claims.forget_unknown(repository, person.subject)
    if not held:
        cohort.admit(repository, person.subject)


def _revise_protocol(repository: Repository) -> None:
    sessions = (session for person in repository.people() for session in repository.sessions(person))
    revised = enrolment.revised_modality(repository.enrolled, sessions)
    if revised.protocol != repository.state.protocol:
        repository.state.protocol = revised.protocol
        template_blocks.rebuild(repository)
        cohort.invalidate(repository)
