"""Which epochs a recipe sets against which: each task's classes, in each subset."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from biometric.studies import folds
from biometric.studies.dataset import Dataset
from biometric.studies.recipe import Recipe
from biometric.studies.runs import matches
from biometric.support.errors import BiometricError
from biometric.values.session import Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """For each of the data set's `rows`, `labels` has its class's number, and `values` its value's if they count."""

    task: str
    subset: str
    classes: list[str]
    rows: Array
    labels: Array
    values: Array | None

    @property
    def name(self) -> str:
        return f"{self.task}, {self.subset}" if self.task else self.subset


def comparisons(data: Dataset, recipe: Recipe) -> Iterator[Comparison]:
    how = recipe.labels
    known, values = np.unique([labels[how.column.casefold()].casefold() for labels in data.labels], return_inverse=True)
    for (task, classes), (subset, where) in product(how.groupings.items(), (how.subsets or {"all": {}}).items()):
        classes = classes or {value: [value] for value in known.tolist()}
        inside = np.array([matches(labels, where) for labels in data.labels])
        members = {
            name: inside & np.isin(known, [value.casefold() for value in listed])[values]
            for name, listed in classes.items()
        }
        missing = [name for name in classes if not members[name].any()]
        if len(classes) < 2 or missing:
            cause = "only one class" if len(classes) < 2 else f"no epoch of class {missing[0]}"
            hint = f"correct or remove [labels.tasks.{task}]." if task else "check the recipe's [labels]."
            raise BiometricError(f"The subset {subset!r} has {cause}.", hint)
        for compared in map(list, combinations(classes, 2 if how.pairwise else len(classes))):
            rows, labels = np.nonzero(np.transpose([members[name] for name in compared]))
            yield Comparison(task, subset, compared, rows, labels, values[rows] if how.balance_values else None)


def costly_balance(comparison: Comparison, data: Dataset, recipe: Recipe) -> Iterator[str]:
    """Warns where a rare value leaves less than half of the epochs that equal classes alone would train on."""
    if comparison.values is None:
        return
    person = data.design.person[comparison.rows]
    if recipe.validation.scheme in ("pooled", "leave-one-person-out"):
        person = np.zeros_like(person)
    random = np.random.default_rng(0)
    groups = [np.flatnonzero(person == number) for number in np.unique(person)]
    kept = sum(len(folds.balanced_values(rows, comparison.labels, comparison.values, random)) for rows in groups)
    possible = sum(len(folds.balanced(rows, comparison.labels, random)) for rows in groups)
    if kept < possible / 2:
        yield (
            f"{comparison.name}: a rare value leaves {kept} of {possible} epochs to train on. "
            "Take it out of its class, or set balance_values = false."
        )
