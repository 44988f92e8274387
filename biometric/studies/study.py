"""Runs a recipe: every comparison of classes, in every subset, with every classifier."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from biometric.errors import BiometricError
from biometric.features.scalp import scalp_images
from biometric.features.transformer import Feature
from biometric.readers.datasets import is_simulated
from biometric.session import Array
from biometric.studies import folds, rankings
from biometric.studies.cautions import cautions
from biometric.studies.dataset import Dataset, load
from biometric.studies.decoding import NETWORKS, Decoded, Problem, balanced_accuracy, decode, metrics
from biometric.studies.inputs import Inputs, extract
from biometric.studies.recipe import Recipe, read_recipe
from biometric.studies.runs import has_value, matches
from biometric.workers import each


def run_study(path: Path) -> dict[str, Any]:
    recipe = read_recipe(path)
    data = load(manifest := path.parent / recipe.data.manifest, recipe)
    inputs, features = extract(data, recipe)
    comparisons = []
    warnings = [*data.notes, *cautions(recipe, data, features)]
    for subset, classes, rows, labels in _comparisons(data, recipe):
        problem = Problem("", inputs.take(rows), labels, data.layout.take(rows), recipe)
        results = []
        chosen = Counter[int]()
        for name in recipe.model.classifiers:
            own = replace(problem, classifier=name, inputs=_network_inputs(name, data, rows) or problem.inputs)
            decoded = decode(own, spread=True)
            results.append(_result(own, decoded, data, features))
            if recipe.model.selection != "none":
                chosen.update(decoded.chosen)
        if untested := len(rows) - results[0]["tested"]:
            warnings.append(f"{subset}: {untested} epochs were not tested, as their fold lacked a class to train on.")
        fixed = problem.inputs.fixed
        comparisons.append(
            {"subset": subset, "classes": classes, "epochs": np.bincount(labels).tolist(), "results": results}
            | {"permuted": "blocks" if folds.by_blocks(problem.layout, labels) else "trials"}
            | {"rankings": rankings.rank(fixed, features, labels, problem.layout.person, chosen)}
            | {"tsne": rankings.embed(fixed if features else _flat(data.epochs[rows]), labels, recipe.validation.seed)}
        )
    return (
        {"simulated": is_simulated(manifest), "people": len(data.people), "channels": data.channels}
        | {"epochs": len(data.epochs), "dropped": data.dropped, "features": len(features), "recipe": asdict(recipe)}
        | {"comparisons": comparisons, "warnings": warnings}
    )


def _comparisons(data: Dataset, recipe: Recipe) -> Iterator[tuple[str, list[str], Array, Array]]:
    """A subset's name, the classes, and the rows of their epochs with each one's class number."""
    values = [labels[recipe.labels.column.casefold()] for labels in data.labels]
    classes = recipe.labels.classes or {value: [value] for value in sorted({value.casefold() for value in values})}
    names = np.array([next(name for name, listed in classes.items() if has_value(value, listed)) for value in values])
    for subset, where in (recipe.labels.subsets or {"all": {}}).items():
        inside = np.array([matches(labels, where) for labels in data.labels])
        missing = [name for name in classes if name not in names[inside]]
        if len(classes) < 2 or missing:
            cause = "only one class" if len(classes) < 2 else f"no epoch of class {missing[0]}"
            raise BiometricError(f"The subset {subset!r} has {cause}.", "check the recipe's [labels].")
        for compared in map(list, combinations(classes, 2 if recipe.labels.pairwise else len(classes))):
            rows = np.flatnonzero(inside & np.isin(names, compared))
            yield subset, compared, rows, np.array([compared.index(name) for name in names[rows]])


def _network_inputs(name: str, data: Dataset, rows: Array) -> Inputs | None:
    if name not in NETWORKS:
        return None
    epochs = data.epochs[rows]
    no_features = epochs[:, 0, :0]
    if name == "image-cnn":
        epochs = scalp_images(epochs, data.rate_hz, data.channels)
    return Inputs(no_features, (), epochs)


def _result(problem: Problem, decoded: Decoded, data: Dataset, features: Sequence[Feature]) -> dict[str, Any]:
    """Networks get no permutations and no time course, since each would train them again.

    p = (1 + permutations that score at least as well) / (1 + permutations), by balanced accuracy.
    """
    result = {"classifier": problem.classifier} | metrics(problem, decoded)
    right = decoded.evidence.argmax(1) == problem.labels
    person = problem.layout.person
    people = np.unique(person[decoded.tested])
    result["by_person"] = {data.people[p]: float(right[decoded.tested & (person == p)].mean()) for p in people}
    result |= {"permutations": 0, "permutation_95": None, "p_value": None, "over_time": []}
    if problem.classifier in NETWORKS:
        return result
    how = problem.recipe.validation
    random = np.random.default_rng(how.seed)
    shuffled = [folds.permute(problem.layout, problem.labels, random) for _ in range(how.permutations)]
    null = np.array(each(balanced_accuracy, [(replace(problem, labels=labels),) for labels in shuffled], "Permuting"))
    null = null[~np.isnan(null)]
    if null.size:
        p_value = (1 + int((null >= result["balanced_accuracy"]).sum())) / (1 + len(null))
        result |= {"permutations": len(null), "permutation_95": float(np.quantile(null, 0.95)), "p_value": p_value}
    times = np.array([feature.time_s for feature in features], float)
    if how.over_time and len(moments := np.unique(times[~np.isnan(times)])):
        parts = [Inputs(problem.inputs.fixed[:, times == moment], (), problem.inputs.epochs) for moment in moments]
        found = each(balanced_accuracy, [(replace(problem, inputs=part),) for part in parts], "Over time")
        result["over_time"] = [{"time_s": t, "balanced_accuracy": value} for t, value in zip(moments.tolist(), found)]
    return result


def _flat(epochs: Array) -> Array:
    return epochs.reshape(len(epochs), -1)
