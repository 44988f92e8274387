"""A study's features. Those that learn nothing are worked out once; the rest, in each fold."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from sklearn.base import clone

from biometric.features.feature_sets import STUDY_SETS
from biometric.features.transformer import EpochFeatures, Feature
from biometric.studies.dataset import Dataset
from biometric.studies.recipe import Recipe
from biometric.support.workers import each
from biometric.values.session import Array

_BATCH = 16


@dataclass(frozen=True, eq=False)
class Inputs:
    fixed: Array
    learners: Sequence[EpochFeatures]
    epochs: Array
    """Empty along its last axis where no learner needs it, so that it is not sent to the workers."""

    def take(self, rows: Array) -> Self:
        return replace(self, fixed=self.fixed[rows], epochs=self.epochs[rows])

    def for_fold(self, train: Array, labels: Array, test: Array) -> tuple[Array, Array]:
        learners = [clone(learner) for learner in self.learners]
        trained = [learner.fit_transform(self.epochs[train], labels) for learner in learners]
        tested = [learner.transform(self.epochs[test]) for learner in learners]
        return np.hstack([self.fixed[train], *trained]), np.hstack([self.fixed[test], *tested])


def extract(data: Dataset, recipe: Recipe) -> tuple[Inputs, list[Feature]]:
    """Also says what each fixed column is."""
    sets = []
    for kind in (STUDY_SETS[name] for name in recipe.features.sets):
        own = {f.name: value for f in fields(kind) if (value := getattr(recipe.features, f.name, None))}
        sets.append(kind(data.rate_hz, data.channels, recipe.epochs.start_s, **own))
    fixed = [s.fit(data.epochs) for s in sets if not s.learns]
    learners = [s for s in sets if s.learns]
    features = [feature for transformer in fixed for feature in transformer.features()]
    batches = [(fixed, data.epochs[start : start + _BATCH]) for start in range(0, len(data.epochs), _BATCH)]
    values = np.vstack(each(_transform, batches, "Features"))
    return Inputs(values, learners, data.epochs if learners else data.epochs[..., :0]), features


def unlabelled(data: Dataset, rows: Array, recipe: Recipe) -> tuple[Array, list[Feature]]:
    """Features to rank where every set learns: amplitudes for ERP covariances, and else tangent vectors.

    ERP covariances hold each class's mean response, so they would correlate with any labels.
    """
    kind = STUDY_SETS["samples" if "erp-covariance" in recipe.features.sets else "tangent"]
    transformer = kind(data.rate_hz, data.channels, recipe.epochs.start_s)
    return transformer.fit_transform(data.epochs[rows]), transformer.features()


def _transform(sets: Sequence[EpochFeatures], epochs: Array) -> Array:
    return np.hstack([np.zeros((len(epochs), 0)), *(s.transform(epochs) for s in sets)]).astype(np.float32)
