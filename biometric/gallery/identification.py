"""Searches the whole gallery for a probe."""

from contextlib import suppress
from dataclasses import replace

from biometric.errors import BiometricError, DamagedError
from biometric.features.fingerprints import fingerprint
from biometric.gallery import audit, copies
from biometric.gallery.decisions import Bar, Decider
from biometric.gallery.results import Candidate, Identification
from biometric.protocol import Signals
from biometric.session import Session

_CANDIDATES = 10


def identify(decider: Decider, session: Session, bar: Bar, closed_set: bool) -> Identification:
    vault, probe = decider.vault, decider.prepare(session)
    quality = decider.assess(probe)
    refused = Identification("retry", vault.state.matcher, reasons=quality.reasons)
    answer, slot = _search(decider, probe, bar, closed_set) if quality else refused, None
    with suppress(DamagedError):
        slot = person.slot if answer.subject and (person := vault.find(answer.subject)) else None
    audit.record(vault, "identify", slot, outcome=answer.decision, score=answer.score, threshold=answer.threshold)
    return replace(answer, warnings=probe.notes + answer.warnings)


def compare(decider: Decider, session: Session, bar: Bar) -> list[Candidate]:
    _count_active(decider)
    probe = decider.prepare(session)
    judge = decider.judge(probe)
    threshold = decider.threshold(probe, bar)[0] if judge.calibration or bar.threshold is not None else None
    return decider.search(probe, judge, threshold, decider.vault.state.suspended)


def lookalike(decider: Decider, subject: str, probe: Signals) -> str | None:
    """The other name under which this session is found. Suspended people count, or a new name would free them."""
    vault = decider.vault
    if not vault.state.people or vault.matcher().slow:
        return None
    judge = decider.judges.recent(vault, probe)
    threshold = judge.threshold(vault.state.fmr, searched=vault.state.people)[0] if judge.calibration else None
    best = decider.search(probe, judge, threshold, most=1)
    found = [
        c.subject for c in best if c.subject != subject and (c or copies.among(vault, [c.subject], fingerprint(probe)))
    ]
    return found[0] if found else None


def _search(decider: Decider, probe: Signals, bar: Bar, closed_set: bool) -> Identification:
    vault, searched = decider.vault, _count_active(decider)
    threshold, warnings = (None, []) if closed_set else decider.threshold(probe, bar, searched)
    judge = decider.judge(probe)
    candidates = tuple(decider.search(probe, judge, threshold, vault.state.suspended, _CANDIDATES))
    if not candidates:
        raise DamagedError(f"{vault.path} has no intact template.", "run `biometric doctor`, and restore a backup.")
    best = candidates[0]
    chance = judge.chance(best.score, searched)
    answer = Identification("identified", vault.state.matcher, best.subject, candidates, best.score, threshold, chance)
    if not closed_set and not best:
        answer = replace(answer, decision="unknown", subject=None, reasons=("Nobody reaches the threshold.",))
    if copied := copies.among(vault, [best.subject], fingerprint(probe)):
        answer = replace(answer, reasons=(*answer.reasons, copies.reason(copied[1])))
    return replace(answer, warnings=tuple(warnings))


def _count_active(decider: Decider) -> int:
    state = decider.vault.state
    if state.people <= len(state.suspended):
        raise BiometricError(
            f"Nobody is enrolled and active in {decider.vault.path}.", "add people with `biometric enroll`."
        )
    return state.people - len(state.suspended)
