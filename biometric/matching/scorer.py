"""A matcher fitted to a cohort. Galleries and benchmarks both get their scores here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from biometric.errors import BiometricError
from biometric.matching.interface import Matcher, Model, Templates
from biometric.progress import track
from biometric.session import Array

FEWEST_PEOPLE = 6
"""Below this there are too few impostor scores for a threshold, or to normalise against."""
COHORT_SIZE = 100
"""The people that a model learns from. More would slow every decision and add little."""
_MOST_FOLDS = 20

People = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Scorer:
    matcher: Matcher[Any]
    model: Model
    cohort: Templates
    normalised: bool = True

    @classmethod
    def train(cls, matcher: Matcher[Any], people: People, normalised: bool = True) -> Self:
        return cls(matcher, matcher.fit(people), matcher.templates(people), normalised)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.cohort.names)}

    def scores(self, probe: Any, templates: Templates) -> tuple[Array, Array]:
        """The matcher's raw scores, and how far each stands above the probe's scores with the rest of the cohort."""
        background = self.matcher.score(self.model, self.cohort, probe).astype(float)
        rows = np.array([self._rows.get(name, -1) for name in templates.names])
        raw = background[rows]
        if (outside := np.flatnonzero(rows < 0)).size:
            raw[outside] = self.matcher.score(self.model, templates.take(outside.tolist()), probe)
        scores = _standardise(raw, background, rows >= 0) if self.normalised else raw
        if not np.isfinite(scores).all():
            raise BiometricError(
                "The probe gives no finite score.", "check its unit, and look at it with `quality --plot`."
            )
        return raw, scores


def _standardise(raw: Array, background: Array, member: Array) -> Array:
    """(raw − mean) / SD of the background, from which each member's own score is left out."""
    centre = background.mean()
    own = (raw - centre) * member
    count = len(background) - member
    mean = -own / count
    variance = (((background - centre) ** 2).sum() - own**2 - count * mean**2) / (count - 1)
    return (raw - centre - mean) / np.sqrt(np.maximum(variance, 1e-12))


def leave_out(names: Sequence[str]) -> Iterator[Sequence[str]]:
    """Groups that cover everyone once: one person each, unless there are many people."""
    folds = len(names) if len(names) <= _MOST_FOLDS else _MOST_FOLDS // 2
    return (names[fold::folds] for fold in range(folds))


def stranger_scores(matcher: Matcher[Any], people: People, probes: Mapping[str, Any]) -> Array:
    """Each person's probe against the others, from a model and a cohort that never saw that person."""
    scores = []
    for strangers in track(list(leave_out(list(people))), "Calibrating"):
        scorer = Scorer.train(matcher, {name: people[name] for name in people if name not in strangers})
        scores += [scorer.scores(probes[name], scorer.cohort)[1] for name in strangers]
    return np.sort(np.concatenate(scores))
