"""A matcher fitted to a cohort. Galleries and benchmarks both get their scores here."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from biometric.errors import BiometricError
from biometric.matching.interface import Matcher, Model, Templates
from biometric.matching.shortlist import Sketcher
from biometric.session import Array

FEWEST_PEOPLE = 6
"""Below this there are too few impostor scores for a threshold, or to normalise against."""
COHORT_SIZE = 100
"""The people that a model learns from. More would slow every decision and add little."""
_MOST_FOLDS, _SLOW_FOLDS = 20, 3


@dataclass(frozen=True, eq=False)
class Scorer:
    matcher: Matcher[Any]
    model: Model
    cohort: Templates
    normalised: bool

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.cohort.names)}

    @cached_property
    def sketcher(self) -> Sketcher | None:
        return self.matcher.sketcher(self.model, self.cohort)

    def knows(self, name: str) -> bool:
        return name in self._rows

    def scores(self, probes: Sequence[Any], templates: Templates) -> tuple[Array, Array]:
        """Raw and final scores, each (probes, templates).

        A normalised score is how far the raw one stands above the probe's scores with the rest of the cohort.
        """
        if self.normalised:
            background = self.matcher.score(self.model, self.cohort, probes).astype(float)
            rows = np.array([self._rows.get(name, -1) for name in templates.names])
            raw = background[:, rows]
            if (outside := np.flatnonzero(rows < 0)).size:
                raw[:, outside] = self.matcher.score(self.model, templates.take(outside.tolist()), probes)
            scores = _standardise(raw, background, rows >= 0)
        else:
            raw = scores = self.matcher.score(self.model, templates, probes).astype(float)
        if not np.isfinite(scores).all():
            raise BiometricError(
                "The probe gives no finite score.", "check its unit, and look at it with `quality --plot`."
            )
        return raw, scores


@dataclass(frozen=True, eq=False)
class People:
    """People's sessions as one matcher describes them, and their templates."""

    matcher: Matcher[Any]
    sessions: Mapping[str, Sequence[Any]]
    templates: Templates

    @classmethod
    def of(cls, matcher: Matcher[Any], sessions: Mapping[str, Sequence[Any]]) -> Self:
        return cls(matcher, sessions, matcher.templates(sessions))

    @property
    def names(self) -> Sequence[str]:
        return self.templates.names

    def without(self, names: Collection[str]) -> Self:
        kept = self.templates.take([row for row, name in enumerate(self.names) if name not in names])
        return type(self)(self.matcher, {name: self.sessions[name] for name in kept.names}, kept)

    def cohort(self) -> Self:
        return self if self.matcher.closed else self.without(set(self.names[COHORT_SIZE:]))

    def scorer(self, normalised: bool) -> Scorer:
        cohort = self.cohort()
        model = self.matcher.fit(cohort.sessions)
        return Scorer(self.matcher, model, cohort.templates, normalised and self.matcher.normalise)

    def folds(self, most: int = _MOST_FOLDS) -> Iterator[Sequence[str]]:
        """Groups that cover everyone once: one person each, unless there are many people or training is slow."""
        count = len(self.names) if len(self.names) <= most else min(most, _MOST_FOLDS // 2)
        count = min(count, _SLOW_FOLDS) if self.matcher.slow else count
        return (self.names[fold::count] for fold in range(count))


def _standardise(raw: Array, background: Array, member: Array) -> Array:
    """(raw − mean) / SD of the background, from which each member's own score is left out."""
    centre = background.mean(1, keepdims=True)
    own = (raw - centre) * member
    count = background.shape[1] - member
    mean = -own / count
    variance = (((background - centre) ** 2).sum(1, keepdims=True) - own**2 - count * mean**2) / (count - 1)
    return (raw - centre - mean) / np.sqrt(np.maximum(variance, 1e-12))
