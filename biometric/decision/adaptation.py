"""Templates that learn from accepted probes, which is known as template update or adaptation.

A person's enrolled sessions are the anchor. It is scored by a model that has seen no learnt session, since one that has
would take the way from the owner to an accomplice for an ordinary change between days, and discount it.
"""

from biometric.decision import scorers, scoring, screening
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.matching.calibration import RAREST_FMR
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality

MOST_LEARNT = 3
"""A newer one takes the oldest's place. With more, the anchor would count for little."""
_LEARNING_FMR = 0.25
"""The margin, as a share of the gallery's false match rate. A probe must clear it against template and anchor alike."""
_ANCHOR_FMR, _HIGHEST_FMR = 10, 0.5
"""As a multiple of that rate: how far a claim may be from the anchor, whatever the template has learnt."""


def learnable(enrolled: Enrolled, probe: Sample, result: Verification) -> Quality | None:
    """The probe's quality if it may be learnt, and otherwise None. `result` is its claim's."""
    if not result or result.score is None or result.corrections or probe.protocol != enrolled.modality.protocol:
        return None
    scorer, fmr = scorers.for_probe(enrolled, probe), max(_LEARNING_FMR * enrolled.settings.fmr, RAREST_FMR)
    if scorer.calibration is None or result.score < scorer.threshold(OperatingPoint(fmr))[0]:
        return None
    quality = screening.as_recorded(enrolled, probe, as_probe=False)
    if not quality or quality.is_unusual or quality.corrections:
        return None
    return quality if _matches_anchor(enrolled, probe, result.subject, fmr) else None


def is_near_anchor(enrolled: Enrolled, probe: Sample, name: str) -> bool:
    """Whether a probe that matches a person's template may be taken for them."""
    fmr = min(_ANCHOR_FMR * enrolled.settings.fmr, _HIGHEST_FMR)
    return not enrolled.count_learnt(name) or _matches_anchor(enrolled, probe, name, fmr)


def needs_refit(enrolled: Enrolled, learnt_before: int) -> bool:
    """A model learns how people change from the first few sessions. One that holds its people's templates needs all."""
    matcher = enrolled.matcher(enrolled.settings.matcher, enrolled.modality.protocol)
    return learnt_before < MOST_LEARNT or matcher.t_norm or matcher.closed_set


def _matches_anchor(enrolled: Enrolled, probe: Sample, name: str, fmr: float) -> bool:
    """Only the default matcher can score against a part of a template, whatever the gallery decides with."""
    key = scorers.key_for(enrolled, probe, probe.modality.default_matcher)._replace(anchors_only=True)
    if (scorer := enrolled.scorer(key)).calibration is None:
        return False
    return scoring.score_against(scorer, name, enrolled.anchor(name), probe) >= scorer.threshold(OperatingPoint(fmr))[0]
