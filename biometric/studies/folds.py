"""Splits epochs so that nothing scored was trained on, and shuffles labels as the design allows."""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from biometric.studies.dataset import Design
from biometric.values.session import Array

Fold = tuple[Array, Array]


def split(design: Design, labels: Array, scheme: str, count: int, values: Array | None = None) -> Iterator[Fold]:
    """(training rows, test rows). Only pooling, and leaving a person out, mix people. `values` is as in `grouped`."""
    if scheme == "pooled":
        yield from grouped(design, labels, count, values)
        return
    for person in np.unique(design.person):
        own = np.flatnonzero(design.person == person)
        if scheme == "leave-one-person-out":
            yield np.flatnonzero(design.person != person), own
        elif scheme == "leave-one-block-out":
            for block in np.unique(design.block[own]):
                yield _apart(design, own[design.block[own] != block], own[design.block[own] == block])
        else:
            found = grouped(design.take(own), labels[own], count, None if values is None else values[own])
            yield from ((own[train], own[test]) for train, test in found)


def grouped(design: Design, labels: Array, count: int, values: Array | None = None) -> Iterator[Fold]:
    """Stratified folds that keep a trial together, or a whole block where labels belong to blocks.

    The strata are the `values` within the classes, if they are given and common enough; else the classes.
    """
    groups = design.block if by_blocks(design, labels) else design.trial
    count = min(count, len(np.unique(groups)), np.bincount(labels).max())
    strata = labels if values is None or np.bincount(values).max() < count else values
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        found = list(StratifiedGroupKFold(count).split(labels, strata, groups)) if count > 1 else []
    return (_apart(design, train, test) for train, test in found if len(test))


def by_blocks(design: Design, labels: Array) -> bool:
    return len(set(zip(design.block.tolist(), labels.tolist()))) == len(np.unique(design.block))


def permuted_rows(design: Design, labels: Array, random: np.random.Generator) -> Array:
    """For each epoch, the row whose label it takes.

    Whole blocks move within a person where labels belong to blocks; else whole trials within a block.
    Where labels belong to people, they are shuffled among people.
    """
    if len(set(zip(design.person.tolist(), labels.tolist()))) == len(np.unique(design.person)):
        units = design.person
        pools = np.zeros(len(labels), int)
    elif by_blocks(design, labels):
        units = design.block
        pools = design.person
    else:
        units = design.trial
        pools = design.block
    _, first, unit, sizes = np.unique(units, return_index=True, return_inverse=True, return_counts=True)
    donors = np.arange(len(first))
    for pool in np.unique(pools):
        donors[pools[first] == pool] = random.permutation(donors[pools[first] == pool])
    # A unit's epochs take, in turn, the rows of the unit that it was swapped with, so a class keeps its mix of values.
    donor = donors[unit]
    starts = np.cumsum(sizes) - sizes
    return np.argsort(unit, kind="stable")[starts[donor] + _occurrence(unit) % sizes[donor]]


def balanced(rows: Array, labels: Array, random: np.random.Generator) -> Array:
    """As many of each class as the rarest has."""
    classes = [rows[labels[rows] == label] for label in np.unique(labels[rows])]
    return np.sort(np.concatenate([random.choice(own, min(map(len, classes)), replace=False) for own in classes]))


def balanced_values(rows: Array, labels: Array, values: Array, random: np.random.Generator) -> Array:
    """Equal classes, and within a class equal numbers of each value, give or take one. As many rows as allow that.

    The phoneme study balances its sounds so, lest "consonant or vowel" come down to "/t/ or /u/" (its section 4.3.1).
    """
    classes = []
    for label in np.unique(labels[rows]):
        own = random.permutation(rows[labels[rows] == label])
        _, value, counts = np.unique(values[own], return_inverse=True, return_counts=True)
        turn = _occurrence(value)
        in_turns = np.lexsort((random.permutation(len(counts))[value], turn))
        classes.append(own[in_turns][turn[in_turns] <= counts.min()])
    size = min(map(len, classes))
    return np.sort(np.concatenate([own[:size] for own in classes]))


def _occurrence(numbers: Array) -> Array:
    """How many times each entry has come before: [7, 3, 7] gives [0, 0, 1]."""
    order = np.argsort(numbers, kind="stable")
    earlier = np.empty(len(numbers), int)
    earlier[order] = np.arange(len(numbers)) - np.searchsorted(numbers[order], numbers[order])
    return earlier


def _apart(design: Design, train: Array, test: Array) -> Fold:
    """Drops training epochs that share a sample with a test epoch."""
    place = design.run.astype(np.int64) * 2**40 + design.start
    tested = np.sort(place[test])
    before = np.searchsorted(tested, place[train] - design.samples + 1)
    after = np.searchsorted(tested, place[train] + design.samples)
    return train[before == after], test
