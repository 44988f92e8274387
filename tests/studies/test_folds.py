import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_selection import f_classif

from biometric.studies import folds
from biometric.studies.dataset import Layout
from biometric.studies.selection import correlation, fisher

ROWS = np.arange(96)


def layout(step):
    return Layout(ROWS // 48, ROWS // 12, ROWS // 2, ROWS // 24, step * (ROWS % 24), 100)


@given(
    st.integers(10, 150),
    st.integers(0, 99),
    st.sampled_from(["within-person", "leave-one-block-out", "leave-one-person-out"]),
)
def test_each_epoch_is_tested_once_and_shares_no_sample_with_its_training(step, seed, scheme):
    laid, labels = layout(step), np.random.default_rng(seed).integers(0, 2, 48).repeat(2)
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
    shuffled = folds.permute(layout(100), labels, np.random.default_rng(seed))
    assert (np.ptp(shuffled.reshape(-1, unit), axis=1) == 0).all() and shuffled[:48].sum() == labels[:48].sum()


def test_the_scores_are_anovas_and_pearsons():
    random = np.random.default_rng(0)
    x, two, three = random.normal(size=(30, 5)), random.integers(0, 2, 30), random.integers(0, 3, 30)
    assert fisher(x, three) == pytest.approx(f_classif(x, three)[0] * 2 / 27)
    assert correlation(x, two) == pytest.approx(abs(np.corrcoef(x.T, two)[-1, :-1]))
