"""Selection, scaling, tuning and a classifier, all fitted to one fold's training epochs."""

from itertools import product
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from biometric.studies import folds
from biometric.studies.dataset import Design
from biometric.studies.recipe import ModelSettings
from biometric.studies.selection import SCORES
from biometric.values.session import Array

_INNER_FOLDS = 3
_MOST_FOR_COVARIANCE = 1500


def classify(
    name: str, how: ModelSettings, train: Array, labels: Array, design: Design, test: Array
) -> tuple[Array, Array]:
    """Evidence between 0 and 1 for each class in `labels`, shaped (test epochs, classes), and the columns used.

    `train` and `test` are (epochs, features). Evidence is the softmax of the margins, or k-NN's share of votes.
    A setting's score is each class's sensitivity, summed over classes and inner folds. A tie goes to the first.
    """
    tops = sorted({min(top, train.shape[1]) for top in how.top}) if how.selection != "none" else [train.shape[1]]
    cs = how.c if name in ("logistic", "svm-linear", "svm-rbf") else [1.0]
    gammas: list[Any] = [*how.gamma] if name == "svm-rbf" and how.gamma else ["scale"]
    # GridSearchCV would select and scale again for every setting, which triples the phoneme recipe's time.
    grid = list(product(tops, cs, gammas))
    scores = np.zeros(len(grid))
    inner_folds = folds.grouped(design, labels, _INNER_FOLDS) if len(grid) > 1 else ()
    for fit, held in inner_folds:
        if len(np.unique(labels[fit])) > 1:
            x, y, _ = _prepare(how, train[fit], labels[fit], train[held], tops[-1])
            weights = 1 / np.bincount(labels[held])[labels[held]]
            for place, (top, c, gamma) in enumerate(grid):
                predicted = _fit(name, how, x[:, :top], labels[fit], c, gamma).predict(y[:, :top])
                scores[place] += weights @ (predicted == labels[held])
    top, c, gamma = grid[int(scores.argmax())]
    x, y, columns = _prepare(how, train, labels, test, top)
    model = _fit(name, how, x, labels, c, gamma)
    if name == "knn":
        return model.predict_proba(y), columns
    margins = model.decision_function(y).astype(float)
    if margins.ndim == 1:
        margins = np.c_[-margins, margins] / 2
    return softmax(margins, 1), columns


def _prepare(how: ModelSettings, train: Array, labels: Array, test: Array, top: int) -> tuple[Array, Array, Array]:
    """The best `top` columns of both, best first, scaled as the training epochs are."""
    columns = np.arange(top) if how.selection == "none" else np.argsort(-SCORES[how.selection](train, labels))[:top]
    train = train[:, columns].astype(float)
    test = test[:, columns]
    mean = train.mean(0)
    spread = np.ones(len(columns))
    if how.scale:
        deviation = train.std(0)
        spread = np.where(deviation > 0, deviation, 1)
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
