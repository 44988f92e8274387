import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_selection import f_classif

from biometric.studies import folds
from biometric.studies.dataset import Design
from biometric.studies.selection import correlation, fisher

ROWS = np.arange(96)


def design(step):
    return Design(ROWS // 48, ROWS // 12, ROWS // 2, ROWS // 24, step * (ROWS % 24), 100)


@given(
    st.integers(10, 150),
    st.integers(0, 99),
    st.sampled_from(["within-person", "leave-one-block-out", "leave-one-person-out", "pooled"]),
)
def test_each_epoch_is_tested_once_and_shares_no_sample_with_its_training(step, seed, scheme):
    laid, labels = design(step), np.random.default_rng(seed).integers(0, 2, 48).repeat(2)
    found = list(folds.split(laid, labels, scheme, 4))
    assert sorted(np.concatenate([test for _, test in found])) == list(ROWS)
    for train, test in found:
        overlapping = (laid.run[train, None] == laid.run[test]) & (
            abs(laid.start[train, None] - laid.start[test]) < 100
        )
        assert not overlapping.any() and not set(laid.trial[train]) & set(laid.trial[test])


@given(st.integers(0, 99), st.sampled_from([2, 12]))
def test_labels_are_permuted_in_the_units_that_they_belong_to(seed, unit):
    labels = ROWS // unit % 2
    shuffled = labels[folds.permuted_rows(design(100), labels, np.random.default_rng(seed))]
    assert (np.ptp(shuffled.reshape(-1, unit), axis=1) == 0).all() and shuffled[:48].sum() == labels[:48].sum()


def test_pooled_folds_train_on_everyone():
    found = list(folds.split(design(100), ROWS // 2 % 2, "pooled", 4))
    assert [np.bincount(train // 48).tolist() for train, _ in found] == [[36, 36]] * 4


@given(st.integers(0, 99))
def test_values_move_with_their_labels(seed):
    """A block takes every row of another, and so its mix of values."""
    labels = ROWS // 12 % 2
    rows = folds.permuted_rows(design(100), labels, np.random.default_rng(seed))
    assert sorted(rows) == list(ROWS)


@given(st.lists(st.integers(1, 12), min_size=7, max_size=7), st.integers(0, 99))
def test_classes_are_equal_and_so_are_the_values_within_them(counts, seed):
    values = np.repeat(np.arange(7), counts)
    labels = (values >= 2).astype(int)
    kept = folds.balanced_values(np.arange(len(values)), labels, values, np.random.default_rng(seed))
    taken = np.bincount(values[kept], minlength=7)
    most = min(sum(min(count, min(own) + 1) for count in own) for own in (counts[:2], counts[2:]))
    assert taken[:2].sum() == taken[2:].sum() == most == len(set(kept)) / 2
    assert np.ptp(taken[:2]) <= 1 and np.ptp(taken[2:]) <= 1


def test_folds_share_out_each_value():
    values = np.random.default_rng(0).permutation(np.arange(24) % 6).repeat(2)
    found = folds.split(design(100).take(ROWS[:48]), values // 3, "within-person", 4, values)
    assert [np.bincount(values[test]).tolist() for _, test in found] == [[2] * 6] * 4


def test_the_scores_are_anovas_and_pearsons():
    random = np.random.default_rng(0)
    x, two, three = random.normal(size=(30, 5)), random.integers(0, 2, 30), random.integers(0, 3, 30)
    assert fisher(x, three) == pytest.approx(f_classif(x, three)[0] * 2 / 27)
    assert correlation(x, two) == pytest.approx(abs(np.corrcoef(x.T, two)[-1, :-1]))
