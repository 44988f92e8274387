"""Narrows a large gallery to the few people who are worth an exact score."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from biometric.values.session import Array

LENGTH, RANKING_LENGTH, RANKING_SHARE = 32, 256, 0.05
"""A score that can reach a threshold stands out. The best of many low scores does not, so ranking looks further."""
WORTH_IT_FROM = 256
"""People. With fewer, scoring them all is as quick."""
_FIRST_COLUMNS, _FIRST_VARIANTS, _FIRST_LENGTH, _FIRST_TIMES = 64, 4, 2000, 6


class CoarseEmbedding:
    """People and probes as points. A rough score is the best over a probe's variants of log prior − distance².

    `of_templates` maps templates to points. `of_probe` maps a probe to its variants' points and log priors.
    The axes are multiplied by `scales`, and ordered by how much the templates of `cohort` differ along them.
    """

    def __init__(
        self,
        of_templates: Callable[[Array], Array],
        of_probe: Callable[[Any], tuple[Array, Array]],
        scales: Array,
        cohort: Array,
    ) -> None:
        self._of_templates, self._of_probe = of_templates, of_probe
        points = scales * of_templates(cohort)
        self._order = np.argsort(-(points**2).mean(0))
        self._scales, self.width, self._cohort = scales[self._order], len(scales), points[:, self._order]

    def nearest_in_cohort(self, probe: Any, length: int) -> list[int]:
        """The rows of those members, in the cohort's order."""
        distances = np.vecdot(self._cohort, self._cohort) - _rough(*self.variants(probe), self._cohort.T)
        return sorted(_lowest(distances, length).tolist())

    def people(self, templates: Array) -> Array:
        return self._of_templates(templates)[:, self._order] * self._scales

    def variants(self, probe: Any) -> tuple[Array, Array]:
        """Their points, and the part of each one's score that is the same for everybody; likeliest first."""
        points, priors = self._of_probe(probe)
        points = points[:, self._order] * self._scales
        shared = (priors - np.vecdot(points, points)).astype(np.float32)
        order = np.argsort(-shared)
        return points[order], shared[order]


class Shortlist:
    """Everyone's points, by slot. The first pass reads only the leading axes, and the second reads all of the best."""

    def __init__(self, embedding: CoarseEmbedding, slots: int) -> None:
        self._embedding = embedding
        self._leading = np.zeros((min(embedding.width, _FIRST_COLUMNS), slots), np.float32)
        self._points = np.zeros((slots, embedding.width), np.float32)
        self._squared_lengths = np.full((2, slots), np.inf, np.float32)

    def place(self, start: int, templates: Array, present: Sequence[bool]) -> None:
        slots = start + np.flatnonzero(present)
        self._squared_lengths[:, start : start + len(present)] = np.inf
        if slots.size:
            points = self._embedding.people(templates[slots - start])
            self._points[slots], self._leading[:, slots] = points, points[:, :_FIRST_COLUMNS].T
            self._squared_lengths[:, slots] = [np.vecdot(x, x) for x in (points[:, :_FIRST_COLUMNS], points)]

    def best(self, probe: Any, slots: int, length: int) -> Array:
        """Among the first `slots`, in no order. Empty slots come last."""
        points, shared = self._embedding.variants(probe)
        kept, first_length = np.arange(slots), max(_FIRST_LENGTH, _FIRST_TIMES * length)
        if slots > first_length:
            first = _rough(
                points[:_FIRST_VARIANTS, :_FIRST_COLUMNS], shared[:_FIRST_VARIANTS], self._leading[:, :slots]
            )
            kept = _lowest(self._squared_lengths[0, :slots] - first, first_length)
        return kept[_lowest(self._squared_lengths[1, kept] - _rough(points, shared, self._points[kept].T), length)]


def _rough(variants: Array, shared: Array, people: Array) -> Array:
    """max over variants v of log prior − |v|² + 2 v·p, for each column p of `people`. It lacks only −|p|²."""
    scores = (2 * variants) @ people
    scores += shared[:, None]
    return scores.max(0)


def _lowest(values: Array, count: int) -> Array:
    return np.argpartition(values, min(count, len(values)) - 1)[:count]
