"""Authenticates a claim: the attempt limit, the gate, the copy check, then the score."""

from dataclasses import replace

import numpy as np

from biometric.features.fingerprints import Fingerprint, fingerprint
from biometric.gallery import audit, codec, copies, roster
from biometric.gallery.attempts import Attempts
from biometric.gallery.decisions import Bar, Decider, rank
from biometric.gallery.records import Person
from biometric.gallery.results import Verification
from biometric.matching.interface import Templates
from biometric.protocol import Signals
from biometric.session import Session

_NEIGHBOURS = 2
"""The others whose recordings a probe is also checked against: those of the cohort that it is most like."""


def verify(decider: Decider, subject: str, session: Session, bar: Bar, conceal: bool = False) -> Verification:
    """With `conceal`, a name that is not enrolled is gated, rejected and locked like one that is."""
    vault = decider.vault
    person = vault.find(subject) if conceal else vault.person(subject)
    attempts = person.attempts if person else _unknown_attempts(decider, subject)
    probe = decider.prepare(session)
    result = Verification(subject, "reject", vault.state.matcher)
    cause = None
    if lock := attempts.lock():
        result = replace(result, decision="locked", reasons=(lock,))
    elif not (quality := decider.assess(probe)):
        result = replace(result, decision="retry", reasons=quality.reasons)
    else:
        marks = fingerprint(probe)
        result, cause = _decide(decider, result, person, probe, marks, bar)
        attempts.count(bool(result))
        if person is None:
            vault.store.put(subject, "attempts", 0, codec.pack(vars(attempts)))
        else:
            if result:
                copies.remember(vault, person, marks)
            vault.save(person)
    figures = {"score": result.score, "threshold": result.threshold, "cause": cause}
    audit.record(vault, "verify", person.slot if person else None, outcome=result.decision, **figures)
    return replace(result, warnings=probe.notes + result.warnings)


def _decide(
    decider: Decider, result: Verification, person: Person | None, probe: Signals, marks: Fingerprint, bar: Bar
) -> tuple[Verification, str | None]:
    """Also gives the cause of a rejection in a word, for the log."""
    vault, judge = decider.vault, decider.judge(probe)
    threshold, warnings = decider.threshold(probe, bar)
    result = replace(result, threshold=threshold, warnings=tuple(warnings))
    cohort = judge.scorer.cohort
    # From the person's own records, so that damage to any of them denies. An unknown name costs the same work.
    claimed = person or next(filter(None, map(vault.find, vault.state.cohort)), None)
    if claimed is None:
        return replace(result, reasons=("Nobody is enrolled under this name.",)), "not enrolled"
    own = roster.build_template(vault, claimed)[None, decider.rows(probe)]
    others = cohort.take([row for row, name in enumerate(cohort.names) if name != claimed.subject])
    both = Templates([claimed.subject, *others.names], np.concatenate([own, others.values]))
    ranked = rank(judge.scorer, judge.scorer.matcher.describe(probe), both, threshold)
    [found] = [candidate for candidate in ranked if candidate.subject == claimed.subject]
    nearest = [candidate.subject for candidate in ranked if candidate is not found][:_NEIGHBOURS]
    copied = copies.original(vault, claimed, marks) or copies.restamped(vault, claimed, probe)
    copied = copied or (copies.among(vault, nearest, marks) or ("", ""))[1]
    if person is None:
        return replace(result, reasons=("Nobody is enrolled under this name.",)), "not enrolled"
    if person.subject in vault.state.suspended:
        return replace(result, reasons=(f"{person.subject} is suspended, until `biometric restore`.",)), "suspended"
    result = replace(result, score=found.score, stranger_chance=judge.chance(found.score))
    if copied:
        return replace(result, reasons=(copies.reason(copied),)), "copy"
    if not found:
        return replace(result, reasons=(f"The score is {threshold - found.score:.2f} under the threshold.",)), "score"
    return replace(result, decision="accept"), None


def _unknown_attempts(decider: Decider, subject: str) -> Attempts:
    data = decider.vault.intact(subject, "attempts")
    return Attempts(**codec.unpack(data)[0]) if data else Attempts()
