"""The people that a matcher is fitted to, and the fitting. Galleries and benchmarks both get their scorers here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from biometric.matching.calibration import Calibration
from biometric.matching.hubs import hub_offsets
from biometric.matching.interface import BaseMatcher, Templates
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, Scorer
from biometric.support.progress import track

COHORT_SIZE = 100
"""The people that a model learns from. More would slow every decision and add little."""
_MOST_SINGLE_FOLDS, _MOST_GROUP_FOLDS, _SLOW_FOLDS = 20, 10, 3


def folds(names: Sequence[str], most: int = _MOST_SINGLE_FOLDS, slow: bool = False) -> list[Sequence[str]]:
    """Groups that cover everyone once: one person each, unless there are over `most` people or training is slow."""
    count = len(names) if len(names) <= most else min(most, _MOST_GROUP_FOLDS)
    if slow:
        count = min(count, _SLOW_FOLDS)
    return [names[fold::count] for fold in range(count)]


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The features of each person's sessions, as one matcher extracts them, and their templates."""

    matcher: BaseMatcher[Any]
    sessions: Mapping[str, Sequence[Any]]
    templates: Templates

    @classmethod
    def of(cls, matcher: BaseMatcher[Any], sessions: Mapping[str, Sequence[Any]]) -> Self:
        return cls(matcher, sessions, matcher.templates(sessions))

    @property
    def names(self) -> Sequence[str]:
        return self.templates.names

    def without(self, names: Collection[str]) -> Self:
        kept = self.templates.take([row for row, name in enumerate(self.names) if name not in names])
        return type(self)(self.matcher, {name: self.sessions[name] for name in kept.names}, kept)

    def cohort(self) -> Self:
        return self if self.matcher.closed_set else self.without(set(self.names[COHORT_SIZE:]))

    def fit(self, t_norm: bool) -> Scorer:
        """A scorer with no calibration. `t_norm` applies only to the matchers that ask for it."""
        cohort = self.cohort()
        model = self.matcher.fit(cohort.sessions)
        return Scorer(self.matcher, model, cohort.templates, t_norm and self.matcher.t_norm)

    def fit_and_calibrate(self, probes: Mapping[str, Any]) -> Scorer:
        """`probes` has a session of each person, cut to look like the probes that will be decided.

        Each is scored against the others by a model and a cohort that never saw its person.
        With too few people there is no calibration, and scores are the matcher's raw ones.
        """
        cohort = self.cohort()
        if len(cohort.names) < FEWEST_TO_CALIBRATE:
            return cohort.fit(t_norm=False)
        names = list(cohort.names)
        scores = np.full((len(names), len(names)), np.nan)
        for strangers in track(folds(names, slow=self.matcher.slow), "Calibrating"):
            scorer = cohort.without(strangers).fit(t_norm=True)
            places = np.ix_([names.index(name) for name in strangers], [names.index(n) for n in scorer.cohort.names])
            scores[places] = scorer.scores([probes[name] for name in strangers], scorer.cohort).final
        scored = ~np.isnan(scores)
        hubs = hub_offsets({name: scores[scored[:, k], k] for k, name in enumerate(names)}, scores[scored])
        scores -= [hubs.get(name, 0.0) for name in names]
        calibration = Calibration(np.sort(scores[scored]), len(names), self.matcher.scale)
        return replace(cohort.fit(t_norm=True), calibration=calibration, hubs=hubs)
