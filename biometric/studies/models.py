"""Selection, scaling, tuning and a classifier, all fitted to one fold's training epochs."""

from itertools import product
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from biometric.session import Array
from biometric.studies import folds
from biometric.studies.dataset import Layout
from biometric.studies.recipe import ModelSettings
from biometric.studies.selection import SCORES

_INNER_FOLDS = 3
_MOST_FOR_COVARIANCE = 1500


def classify(
    name: str, how: ModelSettings, train: Array, labels: Array, layout: Layout, test: Array
) -> tuple[Array, Array]:
    """Evidence between 0 and 1 for each class in `labels`, shaped (test epochs, classes), and the columns used."""
    tops = sorted({min(top, train.shape[1]) for top in how.top}) if how.selection != "none" else [train.shape[1]]
    cs = how.c if name in ("logistic", "svm-linear", "svm-rbf") else [1.0]
    gammas: list[Any] = [*how.gamma] if name == "svm-rbf" and how.gamma else ["scale"]
    grid = list(product(tops, cs, gammas))
    merit = np.zeros(len(grid))
    for fit, held in folds.grouped(layout, labels, _INNER_FOLDS) if len(grid) > 1 else ():
        if len(np.unique(labels[fit])) > 1:
            x, y, _ = _prepare(how, train[fit], labels[fit], train[held], tops[-1])
            weights = 1 / np.bincount(labels[held])[labels[held]]
            for place, (top, c, gamma) in enumerate(grid):
                guessed = _fit(name, how, x[:, :top], labels[fit], c, gamma).predict(y[:, :top])
                merit[place] += weights @ (guessed == labels[held])
    top, c, gamma = grid[int(merit.argmax())]
    x, y, columns = _prepare(how, train, labels, test, top)
    model = _fit(name, how, x, labels, c, gamma)
    if name == "knn":
        return model.predict_proba(y), columns
    margins = model.decision_function(y).astype(float)
    return softmax(margins if margins.ndim == 2 else np.c_[-margins, margins] / 2, 1), columns


def _prepare(how: ModelSettings, train: Array, labels: Array, test: Array, top: int) -> tuple[Array, Array, Array]:
    """The best `top` columns of both, best first, scaled as the training epochs are."""
    columns = np.arange(top) if how.selection == "none" else np.argsort(-SCORES[how.selection](train, labels))[:top]
    train, test = train[:, columns].astype(float), test[:, columns]
    mean, spread = train.mean(0), np.where(how.scale & (train.std(0) > 0), train.std(0), 1)
    return (train - mean) / spread, (test - mean) / spread, columns


def _fit(name: str, how: ModelSettings, x: Array, labels: Array, c: float, gamma: Any) -> Any:
    if name == "lda":
        # Shrinkage needs the whole covariance matrix.
        shrunk = {"solver": "lsqr", "shrinkage": "auto"} if x.shape[1] <= _MOST_FOR_COVARIANCE else {}
        return LinearDiscriminantAnalysis(**shrunk).fit(x, labels)
    if name == "logistic":
        return LogisticRegression(C=c, max_iter=1000).fit(x, labels)
    if name == "knn":
        # With every epoch a neighbour, each vote would be the same.
        return KNeighborsClassifier(min(how.neighbours, max(1, len(x) // 2))).fit(x, labels)
    return SVC(C=c, kernel=name.removeprefix("svm-"), gamma=gamma).fit(x, labels)
