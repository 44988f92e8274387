"""Searches everyone enrolled for a probe."""

from collections.abc import Collection

from biometric.decision import adaptation, scorers, scoring, screening, verification
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Identification
from biometric.decision.sample import Sample
from biometric.matching.scorer import OperatingPoint
from biometric.support.errors import BiometricError, DamagedError
from biometric.support.hints import command, run

_CANDIDATES = 10


def identify(
    enrolled: Enrolled, probe: Sample, point: OperatingPoint, closed_set: bool = False, skip: Collection[str] = ()
) -> Identification:
    """The people of `skip` are passed over. With `closed_set` the best match is named, however poor."""
    matcher = enrolled.settings.matcher_name
    quality = screening.of_probe(enrolled, probe)
    retry = Identification("retry", matcher, reasons=quality.reasons, codes=quality.codes)
    if not verification.may_be_scored(enrolled, probe, quality) or (closed_set and not quality):
        return retry
    searched = count_searched(enrolled, skip)
    scorer = scorers.for_probe(enrolled, probe)
    threshold, warnings = (None, []) if closed_set else scorer.threshold(point, searched)
    candidates = tuple(scoring.search(enrolled, probe, scorer, threshold, skip, _CANDIDATES))
    if not candidates:
        raise DamagedError(f"{enrolled.title} has no intact template.", f"{run('doctor')}, and restore a backup.")
    best = candidates[0]
    is_found = closed_set or (bool(best) and adaptation.is_near_anchor(enrolled, probe, best.subject))
    if not quality and not (is_found and verification.is_match_despite_fault(enrolled, probe, quality, best.subject)):
        return retry
    return Identification(
        "identified" if is_found else "unknown",
        matcher,
        best.subject if is_found else None,
        candidates,
        best.score,
        threshold,
        scorer.chance(best.score, searched),
        reasons=() if is_found else ("Nobody reaches the threshold.",),
        warnings=(*quality.reasons, *quality.warnings, *warnings),
        codes=() if is_found else ("score",),
        corrections=quality.corrections,
    )


def count_searched(enrolled: Enrolled, skip: Collection[str]) -> int:
    if (searched := enrolled.people - len(skip)) <= 0:
        hint = f"add people with {command('enroll')}."
        raise BiometricError(f"Nobody is enrolled and active in {enrolled.title}.", hint)
    return searched
