"""Decides claims from the sum of the blocks so far, against two bounds. Between them, the attempt goes on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from biometric.decision import bounds, scorers, verification
from biometric.decision.blocks import BlockSum
from biometric.decision.bounds import Bounds
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.decision.verification import Verdict
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality

_FEWEST_BLOCKS_TO_REJECT = 4
"""In the first minute, gain and delay are too uncertain to trust a low score."""
_OVERDUE_MINUTES = 8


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
    if not verification.may_be_scored(enrolled, probe, quality):
        # More sweeps mend noise, and no other fault.
        if set(quality.codes) == {"noisy"} and not is_last and round(blocks.minutes, 3) < _OVERDUE_MINUTES:
            return Look([Verdict(Verification(name, "continue", matcher), quality) for name in claims])
        return Look([Verdict(verification.retry(name, matcher, quality), quality) for name in claims])

    key = scorers.key_for(enrolled, probe)
    scorer, is_short = enrolled.scorer(key), scorers.is_short(enrolled, key)
    lower, upper = bounds.of_attempt(scorer, point, _is_overdue(blocks, probe, is_short))
    if is_short and blocks.pool.blocks < _FEWEST_BLOCKS_TO_REJECT and not is_last:
        lower = -math.inf
    final = Bounds(lower if is_short and point.threshold is None else upper, upper)
    warnings, verdicts = scorer.threshold(point)[1], []
    for scored in verification.score_claims(enrolled, scorer, probe, claims, upper):
        name, score = scored.candidate.subject, scored.candidate.score
        if lower <= score < upper and not is_last:
            advice = (*quality.reasons, *quality.warnings)
            undecided = Verification(
                name, "continue", matcher, score, upper, warnings=advice, corrections=quality.corrections
            )
            verdicts.append(Verdict(undecided, quality, is_scored=True))
        else:
            verdicts.append(verification.conclude(enrolled, scorer, probe, quality, scored, final, warnings))
    return Look(verdicts, lower if math.isfinite(lower) else None)


def _is_overdue(blocks: BlockSum, probe: Sample, is_short: bool) -> bool:
    """Longer blocks than usual do not say so, but their sum is soon as clean as an enrolled session."""
    is_as_clean = probe.modality.time_locked and not is_short and blocks.pool.blocks >= _OVERDUE_MINUTES
    return round(blocks.minutes, 3) >= _OVERDUE_MINUTES or is_as_clean
