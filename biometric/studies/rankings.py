"""Where the information lies. These describe all the epochs, and no classifier uses them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.preprocessing import scale

from biometric.features.transformer import Feature
from biometric.studies.selection import correlation
from biometric.values.session import Array

_MOST_RANKED = 20
_MOST_POINTS = 600
_COMPONENTS = 30


def rank(
    values: Array, features: Sequence[Feature], labels: Array, person: Array, chosen: Counter[int]
) -> dict[str, list[dict[str, Any]]]:
    """By |r| with the label, averaged as Fisher's z over people and over each group's features.

    `selected` is the group's share of all that the folds selected.
    A score is tanh(mean(artanh |r|)), from `values` (epochs, features). The phoneme study averages r by Fisher's z too.
    """
    mixed = [own for own in (person == p for p in np.unique(person)) if len(np.unique(labels[own])) > 1]
    found = [correlation(values[own], labels[own]) for own in mixed] or [correlation(values, labels)]
    z = np.arctanh(np.minimum(found, 0.999)).mean(0)
    groups: dict[str, dict[str, list[int]]] = {
        k: defaultdict(list) for k in ("bands", "electrodes", "kinds", "features")
    }
    for column, feature in enumerate(features):
        for kind, names in zip(groups, [(feature.band,), feature.electrodes, (feature.kind,), (str(feature),)]):
            for name in filter(None, names):
                groups[kind][name].append(column)
    rankings = {}
    total = chosen.total()
    for kind, members in groups.items():
        scores = {name: float(np.tanh(z[columns].mean())) for name, columns in members.items()}
        best = sorted(scores, key=lambda name: -scores[name])[:_MOST_RANKED]
        shares = {name: sum(chosen[column] for column in members[name]) / total if total else None for name in best}
        rankings[kind] = [{"name": name, "correlation": scores[name], "selected": shares[name]} for name in best]
    return rankings


def embed(values: Array, labels: Array, seed: int) -> list[list[float]]:
    """t-SNE as [x, y, class]. It uses every feature: selecting by label would draw clusters into any noise.

    Up to 600 rows of (epochs, features) are standardised and cut to 30 principal components first.
    The voice study shows such plots. The axes have no unit.
    """
    rows = np.arange(len(values))[:: 1 + len(values) // _MOST_POINTS]
    if len(rows) < 5 or np.count_nonzero(np.ptp(values[rows], axis=0)) < 2:
        return []
    reduced = PCA(min(_COMPONENTS, *values[rows].shape), random_state=seed).fit_transform(
        scale(values[rows].astype(float))
    )
    points = TSNE(perplexity=min(30, (len(rows) - 1) / 3), random_state=seed, max_iter=500).fit_transform(reduced)
    return [[round(x, 3), round(y, 3), label] for (x, y), label in zip(points.tolist(), labels[rows].tolist())]
