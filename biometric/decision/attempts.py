"""Decides claims from the sum of the blocks so far, against two bounds. Between them, the attempt goes on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from biometric.decision import scorers, verification
from biometric.decision.blocks import BlockSum, Step
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.decision.verification import Verdict
from biometric.matching import sequential
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality


@dataclass(frozen=True)
class Look:
    """One look at the sum. A verdict's decision may be `continue`."""

    verdicts: list[Verdict]
    reject_below: float | None = None


def look(
    enrolled: Enrolled,
    blocks: BlockSum,
    probe: Sample,
    quality: Quality,
    claims: Sequence[str],
    point: OperatingPoint,
    is_last: bool,
) -> Look:
    """`probe` is the sum of `blocks`, and `quality` its screening. With `is_last`, every claim is decided."""
    matcher = enrolled.settings.matcher_name
    is_last = is_last or blocks.is_full(probe)
    step = blocks.next_step(quality, is_last)
    if step is Step.WAIT:
        return Look([Verdict(Verification(name, "continue", matcher), quality) for name in claims])
    if step is Step.REFUSE:
        # Only a person who is enrolled as unusual can still be accepted, and by the same bound as at any look.
        if quality.may_be_personal and (scorer := scorers.for_probe(enrolled, probe)).calibration:
            point = replace(point, threshold=sequential.bounds(scorer, point).accept_from)
        return Look(verification.decide(enrolled, probe, claims, point, quality))

    scorer = scorers.for_probe(enrolled, probe)
    lower, upper = sequential.bounds(scorer, point)
    warnings, verdicts = scorer.threshold(point)[1], []
    for scored in verification.score_claims(enrolled, scorer, probe, claims, upper):
        name, score = scored.candidate.subject, scored.candidate.score
        if lower <= score < upper and not is_last:
            undecided = Verification(
                name, "continue", matcher, score, upper, warnings=quality.warnings, corrections=quality.corrections
            )
            verdicts.append(Verdict(undecided, quality, is_scored=True))
        else:
            verdicts.append(verification.conclude(enrolled, scorer, probe, quality, scored, upper, warnings))
    return Look(verdicts, lower if math.isfinite(lower) else None)
