"""Splits epochs so that nothing scored was trained on, and shuffles labels as the design allows."""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from biometric.session import Array
from biometric.studies.dataset import Layout

Fold = tuple[Array, Array]


def split(layout: Layout, labels: Array, scheme: str, count: int) -> Iterator[Fold]:
    """(training rows, test rows). Only leaving a person out mixes people."""
    for person in np.unique(layout.person):
        own = np.flatnonzero(layout.person == person)
        if scheme == "leave-one-person-out":
            yield np.flatnonzero(layout.person != person), own
        elif scheme == "leave-one-block-out":
            for block in np.unique(layout.block[own]):
                yield _apart(layout, own[layout.block[own] != block], own[layout.block[own] == block])
        else:
            yield from ((own[a], own[b]) for a, b in grouped(layout.take(own), labels[own], count))


def grouped(layout: Layout, labels: Array, count: int) -> Iterator[Fold]:
    """Stratified folds that keep a trial together, or a whole block where labels belong to blocks."""
    groups = layout.block if by_blocks(layout, labels) else layout.trial
    count = min(count, len(np.unique(groups)), np.bincount(labels).max())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        found = list(StratifiedGroupKFold(count).split(labels, labels, groups)) if count > 1 else []
    return (_apart(layout, train, test) for train, test in found if len(test))


def by_blocks(layout: Layout, labels: Array) -> bool:
    return len(set(zip(layout.block.tolist(), labels.tolist()))) == len(np.unique(layout.block))


def permute(layout: Layout, labels: Array, random: np.random.Generator) -> Array:
    """Whole blocks within a person where labels belong to blocks; else whole trials within a block.

    Where labels belong to people, they are shuffled among people.
    """
    if len(set(zip(layout.person.tolist(), labels.tolist()))) == len(np.unique(layout.person)):
        units = layout.person
        pools = np.zeros(len(labels), int)
    elif by_blocks(layout, labels):
        units = layout.block
        pools = layout.person
    else:
        units = layout.trial
        pools = layout.block
    _, first, back = np.unique(units, return_index=True, return_inverse=True)
    shuffled = labels[first]
    for pool in np.unique(pools):
        shuffled[pools[first] == pool] = random.permutation(shuffled[pools[first] == pool])
    return shuffled[back]


def balanced(rows: Array, labels: Array, random: np.random.Generator) -> Array:
    """As many of each class as the rarest has."""
    classes = [rows[labels[rows] == label] for label in np.unique(labels[rows])]
    return np.sort(np.concatenate([random.choice(own, min(map(len, classes)), replace=False) for own in classes]))


def _apart(layout: Layout, train: Array, test: Array) -> Fold:
    """Drops training epochs that share a sample with a test epoch."""
    place = layout.run.astype(np.int64) * 2**40 + layout.start
    tested = np.sort(place[test])
    before = np.searchsorted(tested, place[train] - layout.samples + 1)
    after = np.searchsorted(tested, place[train] + layout.samples)
    return train[before == after], test
