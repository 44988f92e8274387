"""Adds a session to a person."""

import unicodedata

from biometric.errors import BiometricError, DamagedError
from biometric.features.fingerprints import fingerprint
from biometric.features.inference import infer_protocol, with_estimated_f0
from biometric.gallery import audit, codec, cohort, copies, roster
from biometric.gallery.decisions import Decider
from biometric.gallery.doubts import doubts
from biometric.gallery.identification import lookalike
from biometric.gallery.records import Person
from biometric.gallery.results import Enrolment
from biometric.gallery.vault import Vault, timestamp
from biometric.matching.catalogue import make_matcher, resolve
from biometric.preprocessing.conform import conform
from biometric.protocol import Protocol, Signals
from biometric.quality.gate import Quality, assess, caveats
from biometric.session import Session

NOTHING_ADDED = "This session was already enrolled, so nothing was added."
_LONGEST_NAME = 200
# One weak response can misjudge F0, so the estimate is revised until this many people have had their say.
_F0_SETTLES_AT = 10


def clean_name(subject: str) -> str:
    name = unicodedata.normalize("NFC", subject).strip() if isinstance(subject, str) else ""
    if not name or len(name) > _LONGEST_NAME or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise BiometricError(
            f"{subject!r:.80} cannot be a subject's name.",
            f"use 1 to {_LONGEST_NAME} characters, none a control character.",
        )
    return name


def enroll(
    decider: Decider, subject: str, session: Session, force: bool, allow_lookalike: bool, origin: str | None = None
) -> Enrolment:
    """`origin` stands for the files, so that a bulk enrolment need not read them again."""
    vault = decider.vault
    session = decider.select(session)
    protocol = vault.state.protocol or infer_protocol([session], vault.state.spec)
    signals = conform_whole(session, protocol)
    quality = assess(signals, protocol, vault.state.gate)
    known = find_for_enrolment(vault, subject)
    if not force and (refusal := _refusal(decider, subject, known, signals, quality, allow_lookalike)) is not None:
        return refusal
    warnings = [*signals.notes, *quality.reasons, *caveats(quality, protocol)]
    warnings += () if force else doubts(decider, subject, known, signals)
    before = vault.state.protocol
    adopt(vault, protocol)
    person = known or Person(subject, vault.state.next_slot)
    if origin:
        person.origins[origin] = person.next_session
    add_session(vault, person, signals.session, quality)
    estimated = vault.state.spec.f0_hz is None and not vault.state.background and not protocol.recordings
    if estimated and vault.state.people <= _F0_SETTLES_AT:
        _revise_f0(vault)
        if before != vault.protocol:
            warnings.append(f"F0 was estimated from the enrolled sessions: {vault.protocol.describe_f0()}.")
    return Enrolment(subject, True, (), len(person.sessions), tuple(warnings))


def _refusal(
    decider: Decider, subject: str, known: Person | None, signals: Signals, quality: Quality, allow_lookalike: bool
) -> Enrolment | None:
    """The answer if nothing is to be added."""
    vault, sessions = decider.vault, len(known.sessions) if known else 0
    if known and copies.original(vault, known, fingerprint(signals)) == copies.ENROLLED:
        return Enrolment(subject, True, (), sessions, (NOTHING_ADDED,))
    reasons, other = quality.reasons, None
    if quality and not allow_lookalike and (other := lookalike(decider, subject, signals)):
        reasons = (f"This session is identified as {other}. If it is someone else's, add --allow-lookalike.",)
    if not reasons:
        return None
    audit.record(vault, "enroll", known.slot if known else None, outcome="look-alike" if other else "poor quality")
    return Enrolment(subject, False, reasons, sessions, signals.notes, other)


def find_for_enrolment(vault: Vault, subject: str) -> Person | None:
    person = vault.find(subject)
    if person is None and any(True for _ in vault.store.scan(subject, "session")):
        raise DamagedError(
            f"{vault.path} has sessions of {subject}, but their own record is missing.",
            "restore a backup, or delete them before enrolling again.",
        )
    return person


def conform_whole(session: Session, protocol: Protocol) -> Signals:
    signals = conform(session, protocol)
    if len(signals.traces) < len(protocol.stimuli):
        raise BiometricError(
            f"{session.source} has the stimuli {', '.join(signals.traces)}; "
            f"an enrolment in this gallery needs {', '.join(protocol.stimuli)}.",
            "enrol them all, or start a gallery for fewer with `biometric init --stimulus NAME`.",
        )
    return signals


def adopt(vault: Vault, protocol: Protocol) -> None:
    """Fixes the gallery's protocol, if this is its first session."""
    if vault.state.protocol is None:
        vault.state.protocol, vault.state.matcher = protocol, resolve(vault.state.matcher, protocol)
        vault.state.built_by = roster.signature(vault)


def add_session(vault: Vault, person: Person, session: Session, quality: Quality) -> None:
    vault.store.put(person.subject, "session", person.next_session, codec.pack_session(session))
    about = {
        "number": person.next_session,
        "enrolled": timestamp(),
        "passed": quality.passed,
        "quality": quality.stimuli,
    }
    person.sessions.append(about)
    person.next_session += 1
    vault.save(person)
    roster.place(vault, person.slot, (person.subject, roster.build_template(vault, person)))
    if person.slot == vault.state.next_slot:
        vault.state.next_slot += 1
        vault.state.people += 1
        vault.store.remove(person.subject, "attempts")
    cohort.admit(vault, person.subject)
    audit.record(vault, "enroll", person.slot, outcome="enrolled", session=about["number"], passed=quality.passed)


def _revise_f0(vault: Vault) -> None:
    try:
        sessions = [session for person in vault.people() for session in vault.sessions(person)]
        revised = with_estimated_f0(vault.protocol, sessions)
        make_matcher(vault.state.matcher, revised)
    except BiometricError:
        return
    if revised != vault.protocol:
        vault.state.protocol = revised
        roster.rebuild(vault)
        cohort.invalidate(vault)
