"""A matcher fitted to a cohort, with its calibration: all that a decision needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from biometric.matching.calibration import Calibration, check_fmr
from biometric.matching.interface import BaseMatcher, Model, Templates
from biometric.matching.shortlist import CoarseEmbedding
from biometric.support.errors import BiometricError
from biometric.support.hints import command, offers, option
from biometric.values.session import Array

FEWEST_TO_CALIBRATE = 6
"""Below this there are too few impostor scores for a threshold, or to normalise against."""


class Scores(NamedTuple):
    """Each (probes, templates): the matcher's own scores, and those that decisions use."""

    raw: Array
    final: Array


@dataclass(frozen=True)
class OperatingPoint:
    """What a score must clear: the threshold for a false match rate, unless an explicit one is given."""

    fmr: float
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Scorer:
    matcher: BaseMatcher[Any]
    model: Model
    cohort: Templates
    uses_t_norm: bool
    calibration: Calibration | None = None
    hubs: Mapping[str, float] = field(default_factory=dict)
    """What is taken off the scores of the people whose templates attract everybody."""
    _made: dict[str, CoarseEmbedding | None] = field(default_factory=dict)
    """Shared with copies of this scorer, so that a new calibration does not prepare the shortlist again."""

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.cohort.names)}

    @property
    def embedding(self) -> CoarseEmbedding | None:
        if not self._made:
            self._made["embedding"] = self.matcher.embedding(self.model, self.cohort)
        return self._made["embedding"]

    def knows(self, name: str) -> bool:
        return name in self._rows

    def scores(self, probes: Sequence[Any], templates: Templates) -> Scores:
        if self.uses_t_norm:
            with_cohort = self.matcher.score(self.model, self.cohort, probes).astype(float)
            rows = np.array([self._rows.get(name, -1) for name in templates.names])
            in_cohort = rows >= 0
            raw = with_cohort[:, rows]
            if (outside := np.flatnonzero(~in_cohort)).size:
                raw[:, outside] = self.matcher.score(self.model, templates.take(outside.tolist()), probes)
            final = t_norm(raw, with_cohort, in_cohort)
        else:
            raw = final = self.matcher.score(self.model, templates, probes).astype(float)
        if self.hubs:
            final = final - [self.hubs.get(name, 0.0) for name in templates.names]
        if not np.isfinite(final).all():
            raise BiometricError(
                "The probe gives no finite score.",
                f"check its unit, and look at it with {command('quality', plot=True)}.",
            )
        return Scores(raw, final)

    def threshold(self, point: OperatingPoint, searched: int = 1) -> tuple[float, list[str]]:
        """The threshold for a search of `searched` templates, and what to bear in mind about it."""
        check_fmr(point.fmr)
        if point.threshold is not None:
            if not np.isfinite(point.threshold):
                raise BiometricError(f"The threshold is {point.threshold}.", "give a number.")
            return point.threshold, [self._about(point.threshold, searched)]
        if self.calibration is None:
            people = len(self.cohort.names)
            cohort = f"add a cohort with {command('calibrate DATASET')}"
            others = f"{cohort}, or give {option('threshold')}" if offers("threshold") else f"or {cohort}"
            raise BiometricError(
                f"A threshold needs {FEWEST_TO_CALIBRATE} people and this gallery has {people}: "
                f"{FEWEST_TO_CALIBRATE - people} more needed.",
                f"enrol more people, {others}.",
            )
        caveat = self.calibration.caveat(point.fmr, searched)
        return self.calibration.threshold(point.fmr, searched), [caveat] if caveat else []

    def llrs(self, scores: Array) -> Array:
        """Calibrated log likelihood ratios. With no calibration a score is no evidence."""
        return np.zeros_like(scores) if self.calibration is None else self.calibration.llr(scores)

    def chance(self, score: float, searched: int = 1) -> float | None:
        """That a stranger scores at least this against any of `searched` templates."""
        return None if self.calibration is None else self.calibration.chance(score, searched)

    def _about(self, threshold: float, searched: int) -> str:
        if (chance := self.chance(threshold, searched)) is None:
            return (
                "This threshold's false match rate is unknown. "
                f"Scores are raw until there are {FEWEST_TO_CALIBRATE} people, and on another scale from then on."
            )
        return f"This threshold lets in about {100 * chance:.2g}% of strangers."


def t_norm(raw: Array, with_cohort: Array, in_cohort: Array) -> Array:
    """Test normalisation (Auckenthaler et al., 2000): (s − mean) / SD of the same probe's scores with the cohort.

    `raw` is (probes, templates), `with_cohort` (probes, cohort), and `in_cohort` (templates,).
    Where a template is itself in the cohort, its own score is left out of the mean and the SD.
    """
    centre = with_cohort.mean(1, keepdims=True)
    left_out = np.where(in_cohort, raw - centre, 0)
    count = np.where(in_cohort, with_cohort.shape[1] - 1, with_cohort.shape[1])
    shift = -left_out / count
    squares = ((with_cohort - centre) ** 2).sum(1, keepdims=True) - left_out**2
    variance = (squares - count * shift**2) / (count - 1)
    return (raw - centre - shift) / np.sqrt(np.maximum(variance, 1e-12))
