"""Searches the whole gallery for a probe."""

from contextlib import suppress
from dataclasses import replace

from biometric.gallery.decisions import probes, replay, screening
from biometric.gallery.decisions.scoring import search
from biometric.gallery.results import Candidate, Identification
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import OperatingPoint
from biometric.support.errors import BiometricError, DamagedError
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session

_CANDIDATES = 10


def identify(
    repository: Repository, probe: ConformedSession, point: OperatingPoint, closed_set: bool
) -> Identification:
    probe = probes.current(repository, probe)
    if quality := screening.assess(repository, probe):
        answer = _search(repository, probe, point, closed_set)
        answer = replace(answer, corrections=quality.corrections, warnings=quality.warnings + answer.warnings)
    else:
        answer = Identification("retry", repository.state.matcher, reasons=quality.reasons, codes=quality.codes)
    slot = None
    with suppress(DamagedError):
        if answer.subject and (person := repository.find(answer.subject)):
            slot = person.slot
    figures = {"score": answer.score, "threshold": answer.threshold}
    audit_log.append(repository, "identify", slot, outcome=answer.decision, **figures)
    return replace(answer, warnings=probe.notes + answer.warnings)


def compare(repository: Repository, session: Session, point: OperatingPoint) -> list[Candidate]:
    _count_active(repository)
    probe = probes.conform(repository, session)
    scorer = repository.scorers.for_probe(probe)
    threshold = scorer.threshold(point)[0] if scorer.calibration or point.threshold is not None else None
    return search(repository, probe, scorer, threshold, repository.state.suspended)


def _search(repository: Repository, probe: ConformedSession, point: OperatingPoint, closed_set: bool) -> Identification:
    state, searched = repository.state, _count_active(repository)
    scorer = repository.scorers.for_probe(probe)
    threshold, warnings = (None, []) if closed_set else scorer.threshold(point, searched)
    candidates = tuple(search(repository, probe, scorer, threshold, state.suspended, _CANDIDATES))
    if not candidates:
        hint = "run `biometric doctor`, and restore a backup."
        raise DamagedError(f"{repository.path} has no intact template.", hint)
    best = candidates[0]
    chance = scorer.chance(best.score, searched)
    answer = Identification("identified", state.matcher, best.subject, candidates, best.score, threshold, chance)
    if not closed_set and not best:
        answer = replace(answer, decision="unknown", subject=None).because("score", "Nobody reaches the threshold.")
    if copied := replay.original_among(repository, [best.subject], repository.modality.replay_signature(probe)):
        answer = answer.because("copy", replay.reason(copied))
    return replace(answer, warnings=tuple(warnings))


def _count_active(repository: Repository) -> int:
    active = repository.state.people - len(repository.state.suspended)
    if active <= 0:
        hint = "add people with `biometric enroll`."
        raise BiometricError(f"Nobody is enrolled and active in {repository.path}.", hint)
    return active
