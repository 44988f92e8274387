"""The `erp` recipe's permutations, beside pyRiemann under scikit-learn's `permutation_test_score`, on one core.

    python -m benchmarks.permutations ../shared/data/muse-erp [PERMUTATIONS]

Both get the same epochs, folds and permutations, and must give the same scores.
"""

import sys
import time
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import ERPCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, permutation_test_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from benchmarks.measuring import machine, show
from biometric.studies.comparisons import comparisons
from biometric.studies.dataset import load
from biometric.studies.decoding import Problem, balanced_accuracy, permuted_scores
from biometric.studies.inputs import extract
from biometric.studies.recipe import read_recipe
from biometric.values.session import Array

SUBJECT = "visual-n170-subject1"


def erp_problem(manifest: Path, subject: str) -> Problem:
    recipe = read_recipe(Path(str(files("biometric.studies") / "recipes" / "erp.toml")))
    recipe = replace(recipe, data=replace(recipe.data, where={"subject": [subject]}))
    data = load(manifest, recipe)
    [comparison] = comparisons(data, recipe)
    return Problem("logistic", extract(data, recipe)[0], comparison.labels, data.design, recipe)


def ours(problem: Problem, count: int) -> list[float]:
    """Balanced accuracy with the true labels, then with each permutation."""
    scikit_learns_generator: Any = np.random.RandomState(0)
    return [balanced_accuracy(problem), *permuted_scores(problem, count, scikit_learns_generator)]


def theirs(problem: Problem, count: int) -> list[float]:
    blocks = problem.design.block
    weights = len(np.unique(blocks)) / (2 * np.bincount(problem.labels))

    def share(model: Any, epochs: Array, labels: Array) -> float:
        """Its mean over the folds is the balanced accuracy of all their epochs together."""
        return float(weights[labels] @ (model.predict(epochs) == labels))

    pipeline = make_pipeline(ERPCovariances(estimator="oas"), TangentSpace(), LogisticRegression(max_iter=1000))
    score, null, _ = permutation_test_score(
        pipeline,
        problem.inputs.epochs.astype(float),
        problem.labels,
        groups=blocks,
        cv=LeaveOneGroupOut(),
        scoring=share,
        n_permutations=count,
        random_state=0,
    )
    return [score, *null]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    n170 = erp_problem(Path(sys.argv[1]), SUBJECT)
    permutations = int(sys.argv[2]) if len(sys.argv) > 2 else 3
    scores, taken = [], []
    with threadpool_limits(1):
        for method in (ours, theirs):
            # Processor time, so that other work on the machine does not count.
            start = time.process_time()
            scores.append(method(n170, permutations))
            taken.append((time.process_time() - start) / (permutations + 1))
    difference = abs(np.subtract(scores[0], scores[1])).max()
    print(machine())
    show(
        f"A permutation of {len(n170.labels)} epochs",
        f"{taken[0]:.2f} s",
        f"pyRiemann: {taken[1]:.2f} s",
        f"{taken[1] / taken[0]:.1f}× faster",
        f"scores differ by at most {difference:.0e}",
    )
    sys.exit("The scores differ." if difference > 1e-9 else 0)
