"""Calibrates a large gallery by searching it with its own people, a few at a time."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from biometric.decision import scorers
from biometric.decision.enrolled import Enrolled, ScorerKey
from biometric.decision.scoring import template_rows
from biometric.matching import shortlist
from biometric.matching.calibration import Searches
from biometric.matching.hubs import hub_offsets
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE
from biometric.support.errors import DamagedError
from biometric.values.session import Array

_STEP = 32
"""Searches between two chances for others to use the gallery."""
_SEARCHES = 512
"""They measure a rate of 1% to within about a third, in a few seconds."""
_RANKS = 8
_SMALLEST_GALLERY = 1.25 * COHORT_SIZE
"""In a smaller one, the cohort's own scores say as much."""
_STALE_AFTER_GROWTH = 1.5
_MOST_SCORED_EXACTLY = 4000
"""For a matcher with no shortlist, a search is of this many templates at most."""
_LARGEST_GALLERY_IF_BRIEF = 25_000
"""Reading more templates than this would take too long for a verification."""
_HUB_SUSPECTS, _HUB_PROBES = 64, 100


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """It names everyone whom it was derived from, so that erasing them can reach it."""

    people: int
    """Those enrolled at the time."""
    searched: int
    probes: list[str]
    found: list[list[str]]
    best: Array
    """For each probe, the scores of those found, shaped (probes, ranks)."""
    hubs: dict[str, float]
    complete: bool
    """False if it was kept brief, so that a verification need not wait."""

    def applied_to(self, scorer: Scorer) -> Scorer:
        if scorer.calibration is None:
            return scorer
        calibration = replace(scorer.calibration, searches=Searches(self.best, self.searched))
        return replace(scorer, calibration=calibration, hubs=self.hubs)


def applies(enrolled: Enrolled, brief: bool) -> bool:
    """Whether a gallery of this size and matcher is calibrated by searches at all."""
    if enrolled.people < _SMALLEST_GALLERY or (brief and enrolled.people > _LARGEST_GALLERY_IF_BRIEF):
        return False
    return not enrolled.matcher(enrolled.settings.matcher, enrolled.modality.protocol).closed_set


def is_due(last: SearchRecord | None, people: int, brief: bool) -> bool:
    if last is None:
        return True
    return not brief and (not last.complete or people > _STALE_AFTER_GROWTH * last.people)


class SelfSearch:
    """Call `search` with each of `steps`, and then `record`. `scorer` is the cohort's, with no searches in it."""

    def __init__(self, enrolled: Enrolled, key: ScorerKey, scorer: Scorer, brief: bool) -> None:
        self._enrolled, self._key, self._complete, self._people = enrolled, key, not brief, enrolled.people
        self._scorer, self._cohort_hubs = replace(scorer, hubs={}), dict(scorer.hubs)
        names = enrolled.names()
        # People whom the model never saw come first, spread evenly over the order of enrolment.
        outside = [name for name in names if not scorer.knows(name)]
        count = _STEP if brief else _SEARCHES
        chosen = outside[:: max(1, len(outside) // count)] + [name for name in names if scorer.knows(name)]
        self.steps = [chosen[start : start + _STEP] for start in range(0, min(count, len(chosen)), _STEP)]
        self._shortlisted = self._people >= shortlist.WORTH_IT_FROM and scorer.embedding is not None
        self._targets = names if self._shortlisted else names[:: 1 + len(names) // _MOST_SCORED_EXACTLY]
        self._features: dict[str, Any] = {}
        self._found: dict[str, list[tuple[float, str]]] = {}

    def search(self, names: list[str]) -> None:
        enrolled, scorer = self._enrolled, self._scorer
        features = {name: found for name in names if (found := self._extract(name)) is not None}
        rows = template_rows(enrolled, scorer)
        if self._shortlisted and scorer.embedding:
            groups = [
                ([name], enrolled.likeliest(rows, scorer.embedding, own, shortlist.LENGTH))
                for name, own in features.items()
            ]
        else:
            groups = [(list(features), enrolled.templates(rows, self._targets))] if features else []
        for probes, templates in groups:
            for name, scores in zip(probes, scorer.scores([features[name] for name in probes], templates).final):
                best = [place for place in np.argsort(-scores)[: _RANKS + 1] if templates.names[place] != name]
                self._found[name] = [(float(scores[place]), templates.names[place]) for place in best[:_RANKS]]
        if len(self._features) < _HUB_PROBES:
            self._features |= features

    def record(self) -> SearchRecord:
        found = {name: own for name, own in self._found.items() if len(own) == _RANKS}
        hubs = self._cohort_hubs | (self._hubs() if found else {})
        best = np.array([[score - hubs.get(name, 0) for score, name in own] for own in found.values()])
        names = [[name for _, name in own] for own in found.values()]
        searched = len(self._targets) - 1
        return SearchRecord(
            self._people, searched, list(self._found), names, best.reshape(-1, _RANKS), hubs, self._complete
        )

    def _extract(self, name: str) -> Any:
        """The person's newest session that passed the gate, made to look like the probes of this key."""
        key = self._key
        with suppress(DamagedError):
            if key.condition is not None and (sample := self._enrolled.newest_good_sample(name)):
                return sample.features_as_probe(scorers.matcher_of(self._enrolled, key), key.protocol, key.condition)
        return None

    def _hubs(self) -> dict[str, float]:
        """Those who were found most often are scored against the same probes, to see whether they stand out."""
        scorer = self._scorer
        counts = Counter(name for own in self._found.values() for _, name in own)
        suspects = [name for name, count in counts.most_common(_HUB_SUSPECTS) if count > 1]
        templates = self._enrolled.templates(template_rows(self._enrolled, scorer), suspects)
        if not templates.names or scorer.calibration is None:
            return {}
        scores, probes = scorer.scores(list(self._features.values()), templates).final, np.array(list(self._features))
        columns = {name: scores[probes != name, place] for place, name in enumerate(templates.names)}
        return hub_offsets(columns, scorer.calibration.strangers)
