"""Runs a recipe: every comparison of classes, in every subset, with every classifier."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from biometric.features.scalp import scalp_images
from biometric.features.transformer import Feature
from biometric.readers.datasets import is_simulated
from biometric.studies import folds, rankings
from biometric.studies.cautions import cautions
from biometric.studies.comparisons import Comparison, comparisons, costly_balance
from biometric.studies.dataset import Dataset, load
from biometric.studies.decoding import NETWORKS, Decoded, Problem, balanced_accuracy, decode, metrics, permuted_scores
from biometric.studies.inputs import Inputs, extract, unlabelled
from biometric.studies.recipe import Recipe, read_recipe
from biometric.support.workers import each
from biometric.values.session import Array


def run_study(path: Path, preview: Callable[[dict[str, Any]], None] | None = None) -> dict[str, Any]:
    """`preview` gets the summary once every real result is in, if permutations are still to come."""
    recipe = read_recipe(path)
    data = load(manifest := path.parent / recipe.data.manifest, recipe)
    planned = list(comparisons(data, recipe))
    inputs, features = extract(data, recipe)
    found: list[dict[str, Any]] = []
    warnings = [*data.notes, *(note for comparison in planned for note in costly_balance(comparison, data, recipe))]
    for comparison in planned:
        problem = _problem(comparison, data, inputs, recipe)
        found.append(_compare(comparison, problem, data, features))
        if untested := len(comparison.rows) - found[-1]["results"][0]["tested"]:
            warnings.append(
                f"{comparison.name}: {untested} epochs were not tested, as their fold lacked a class to train on."
            )
    summary = (
        {"simulated": is_simulated(manifest), "people": len(data.people), "channels": data.channels}
        | {"epochs": len(data.epochs), "dropped": data.dropped, "features": len(features), "recipe": asdict(recipe)}
        | {"comparisons": found, "warnings": [*warnings, *cautions(recipe, data, features)]}
    )
    if preview and recipe.validation.permutations and set(recipe.model.classifiers) - set(NETWORKS):
        preview(summary)
    for comparison, entry in zip(planned, found):
        problem = _problem(comparison, data, inputs, recipe)
        values = problem.inputs.fixed if features else _flat(data.epochs[comparison.rows])
        entry["tsne"] = rankings.embed(values, problem.labels, recipe.validation.seed)
        # Networks get no permutations and no time course, since each would train them again.
        for result in entry["results"]:
            if result["classifier"] not in NETWORKS:
                own = replace(problem, classifier=result["classifier"])
                result |= _chance(own, result["balanced_accuracy"]) | {"over_time": _over_time(own, features)}
    return summary


def _problem(comparison: Comparison, data: Dataset, inputs: Inputs, recipe: Recipe) -> Problem:
    rows = comparison.rows
    return Problem("", inputs.take(rows), comparison.labels, data.design.take(rows), recipe, comparison.values)


def _compare(comparison: Comparison, problem: Problem, data: Dataset, features: Sequence[Feature]) -> dict[str, Any]:
    """Every classifier's result with the true labels, and what describes the epochs."""
    recipe = problem.recipe
    rows = comparison.rows
    labels = comparison.labels
    results = []
    chosen = Counter[int]()
    for name in recipe.model.classifiers:
        own = replace(problem, classifier=name, inputs=_network_inputs(name, data, rows) or problem.inputs)
        decoded = decode(own, spread=True)
        results.append(_result(own, decoded, data))
        if features and recipe.model.selection != "none":
            chosen.update(decoded.chosen)
    values, named = (problem.inputs.fixed, features) if features else unlabelled(data, rows, recipe)
    return {
        "task": comparison.task,
        "subset": comparison.subset,
        "classes": comparison.classes,
        "epochs": np.bincount(labels).tolist(),
        "results": results,
        "permuted": "blocks" if folds.by_blocks(problem.design, labels) else "trials",
        "rankings": rankings.rank(values, named, labels, problem.design.person, chosen),
        "waveforms": _waveforms(data, comparison, recipe),
    }


def _waveforms(data: Dataset, comparison: Comparison, recipe: Recipe) -> dict[str, Any] | None:
    """Each class's mean epoch and its standard error, SD / √epochs, shaped (classes, channels, samples).

    Only where the features are the time-locked signal.
    """
    if recipe.epochs.sliding_s or not {"erp-covariance", "samples"} & set(recipe.features.sets):
        return None
    rows = (comparison.rows[comparison.labels == label] for label in range(len(comparison.classes)))
    classes = [data.epochs[own].astype(float) for own in rows]
    return {
        "time_s": np.round(recipe.epochs.start_s + np.arange(data.design.samples) / data.rate_hz, 6).tolist(),
        "mean_uv": np.round([own.mean(0) for own in classes], 4).tolist(),
        "standard_error_uv": np.round([own.std(0, ddof=1) / np.sqrt(len(own)) for own in classes], 4).tolist(),
    }


def _network_inputs(name: str, data: Dataset, rows: Array) -> Inputs | None:
    if name not in NETWORKS:
        return None
    epochs = data.epochs[rows]
    no_features = epochs[:, 0, :0]
    if name == "image-cnn":
        epochs = scalp_images(epochs, data.rate_hz, data.channels)
    return Inputs(no_features, (), epochs)


def _result(problem: Problem, decoded: Decoded, data: Dataset) -> dict[str, Any]:
    result = {"classifier": problem.classifier} | metrics(problem, decoded)
    right = decoded.evidence.argmax(1) == problem.labels
    person = problem.design.person
    people = np.unique(person[decoded.tested])
    result["by_person"] = {data.people[p]: float(right[decoded.tested & (person == p)].mean()) for p in people}
    return result | {"permutations": 0, "permutation_95": None, "p_value": None, "over_time": []}


def _chance(problem: Problem, score: float) -> dict[str, Any]:
    """p = (1 + permutations that score at least as well) / (1 + permutations), by balanced accuracy."""
    how = problem.recipe.validation
    null = permuted_scores(problem, how.permutations, np.random.default_rng(how.seed))
    if not null.size:
        return {}
    p_value = (1 + int((null >= score).sum())) / (1 + len(null))
    return {"permutations": len(null), "permutation_95": float(np.quantile(null, 0.95)), "p_value": p_value}


def _over_time(problem: Problem, features: Sequence[Feature]) -> list[dict[str, float]]:
    if not problem.recipe.validation.over_time:
        return []
    times = np.array([feature.time_s for feature in features], float)
    moments = np.unique(times[~np.isnan(times)])
    parts = [Inputs(problem.inputs.fixed[:, times == moment], (), problem.inputs.epochs) for moment in moments]
    found = each(balanced_accuracy, [(replace(problem, inputs=part),) for part in parts], "Over time")
    return [{"time_s": t, "balanced_accuracy": value} for t, value in zip(moments.tolist(), found)]


def _flat(epochs: Array) -> Array:
    return epochs.reshape(len(epochs), -1)
