"""Cross-validates one classifier on one set of labels."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from biometric.studies import folds, models
from biometric.studies.dataset import Design
from biometric.studies.inputs import Inputs
from biometric.studies.recipe import Recipe
from biometric.support.errors import BiometricError, require
from biometric.support.workers import each
from biometric.values.session import Array

NETWORKS = ("deep-convnet", "image-cnn")


@dataclass(frozen=True, eq=False)
class Problem:
    classifier: str
    inputs: Inputs
    labels: Array
    design: Design
    recipe: Recipe
    values: Array | None = None
    """A number for each epoch's value within its class, such as its sound, where those are to be balanced."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """`evidence` is (epochs, classes). `tested` is false where a fold lacked a class to train on."""

    evidence: Array
    tested: Array
    chosen: Counter[int]


def decode(problem: Problem, spread: bool = False) -> Decoded:
    """With `spread`, the folds go to the workers."""
    labels = problem.labels
    how = problem.recipe.validation
    classes = int(labels.max()) + 1
    found = folds.split(problem.design, labels, how.scheme, how.folds, problem.values)
    tasks = [(problem, *fold) for fold in found if np.bincount(labels[fold[0]], minlength=classes).min() >= 2]
    results = each(_fold, tasks, problem.classifier) if spread else [_fold(*task) for task in tasks]
    decoded = Decoded(np.zeros((len(labels), classes)), np.zeros(len(labels), bool), Counter())
    for (_, _, test), (evidence, columns) in zip(tasks, results):
        decoded.evidence[test] = evidence
        decoded.tested[test] = True
        decoded.chosen.update(columns.tolist())
    return decoded


def _fold(problem: Problem, train: Array, test: Array) -> tuple[Array, Array]:
    recipe = problem.recipe
    labels = problem.labels
    random = np.random.default_rng([recipe.validation.seed, test[0]])
    if problem.values is not None:
        train = folds.balanced_values(train, labels, problem.values, random)
    elif recipe.labels.balance:
        train = folds.balanced(train, labels, random)
    if problem.classifier in NETWORKS:
        require("cnn", "torch")
        from biometric.studies import networks

        x = problem.inputs.epochs
        seed = recipe.validation.seed
        return networks.classify(problem.classifier, recipe.model, x[train], labels[train], x[test], seed), np.zeros(0)
    x, y = problem.inputs.for_fold(train, labels[train], test)
    return models.classify(problem.classifier, recipe.model, x, labels[train], problem.design.take(train), y)


def confusion(labels: Array, decoded: Decoded) -> Array:
    """Counts shaped (true class, predicted class)."""
    counts = np.zeros((decoded.evidence.shape[1],) * 2, int)
    np.add.at(counts, (labels[decoded.tested], decoded.evidence[decoded.tested].argmax(1)), 1)
    return counts


def balanced_accuracy(problem: Problem, decoded: Decoded | None = None) -> float:
    """The mean of the classes' sensitivities; NaN if some class could not be tested."""
    counts = confusion(problem.labels, decoded or decode(problem))
    return float(np.mean(counts.diagonal() / counts.sum(1))) if counts.sum(1).all() else np.nan


def permuted_scores(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """Balanced accuracies with permuted labels, each fitted anew. Those that leave a class untested are left out."""
    tasks = []
    for _ in range(count):
        rows = folds.permuted_rows(problem.design, problem.labels, random)
        values = None if problem.values is None else problem.values[rows]
        tasks.append((replace(problem, labels=problem.labels[rows], values=values),))
    scores = np.array(each(balanced_accuracy, tasks, "Permuting"))
    return scores[~np.isnan(scores)]


def metrics(problem: Problem, decoded: Decoded) -> dict[str, Any]:
    """Sensitivity and specificity are for each class against the rest.

    Sensitivity is TP / (TP + FN), and specificity TN / (TN + FP).
    AUC is the mean over classes of scikit-learn's `roc_auc_score`. All are shares from 0 to 1.
    """
    counts = confusion(problem.labels, decoded)
    if not counts.sum(1).all():
        scheme = problem.recipe.validation.scheme
        raise BiometricError(
            f"{scheme} validation leaves a class with nothing to train on.",
            f"each class needs two {'people' if 'person-out' in scheme else 'blocks'} or more; "
            "add data, or choose another scheme.",
        )
    labels = problem.labels[decoded.tested]
    evidence = decoded.evidence[decoded.tested]
    others = counts.sum() - counts.sum(1)
    return {
        "tested": len(labels),
        "accuracy": float(counts.trace() / counts.sum()),
        "balanced_accuracy": balanced_accuracy(problem, decoded),
        "auc": float(np.mean([roc_auc_score(labels == k, evidence[:, k]) for k in range(len(counts))])),
        "sensitivity": (counts.diagonal() / counts.sum(1)).tolist(),
        "specificity": (1 - (counts.sum(0) - counts.diagonal()) / others).tolist(),
        "confusion": counts.tolist(),
        "majority": float(counts.sum(1).max() / counts.sum()),
    }
