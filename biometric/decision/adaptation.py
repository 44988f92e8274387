"""Whether an accepted probe may join its person's template, which is known as template update or adaptation.

The enrolled sessions are the anchor. A probe must match them by itself, and not only the template that has learnt from
earlier probes. So a run of small steps cannot lead a template further from the anchor than one step can.
"""

from collections.abc import Sequence

from biometric.decision import scorers, scoring, screening
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.matching.calibration import RAREST_FMR
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality

MOST_LEARNT = 3
"""A newer one takes the oldest's place. With more, the anchor would count for little."""
_SHARE_OF_FMR = 0.25
"""The margin: a stranger is learnt at a quarter of the rate at which one is accepted."""


def learnable(enrolled: Enrolled, probe: Sample, result: Verification, anchor: Sequence[Sample]) -> Quality | None:
    """The probe's quality if it may be learnt, and otherwise None. `result` is its claim's."""
    if not result or result.score is None or result.corrections or probe.protocol != enrolled.modality.protocol:
        return None
    own = scorers.for_probe(enrolled, probe)
    # Only the default matcher can score against the anchor alone, whatever the gallery decides with.
    default = scorers.for_probe(enrolled, probe, probe.modality.default_matcher)
    point = OperatingPoint(max(_SHARE_OF_FMR * enrolled.settings.fmr, RAREST_FMR))
    if own.calibration is None or default.calibration is None or result.score < own.threshold(point)[0]:
        return None
    quality = screening.as_recorded(enrolled, probe, as_probe=False)
    if not quality or quality.is_unusual or quality.corrections:
        return None
    return (
        quality
        if scoring.score_against(default, result.subject, anchor, probe) >= default.threshold(point)[0]
        else None
    )


def needs_refit(enrolled: Enrolled, learnt_before: int) -> bool:
    """A model learns how people change from the first few sessions. One that holds its people's templates needs all."""
    matcher = enrolled.matcher(enrolled.settings.matcher, enrolled.modality.protocol)
    return learnt_before < MOST_LEARNT or matcher.t_norm or matcher.closed_set
