import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_curve

from biometric.evaluation.metrics import ErrorCurve, eer, fnmr_at

scores = st.lists(st.integers(-9, 9), min_size=1, max_size=30).map(np.array)


@pytest.mark.parametrize(
    ("genuine", "impostor", "expected"),
    [([0.9, 0.8, 0.4], [0.7, 0.3, 0.2, 0.1], 0.25), ([1, 1], [1, 1], 0.5), ([12, 13], [10, 11], 0), ([0], [1], 1)],
)
def test_eer_worked_by_hand(genuine, impostor, expected):
    assert eer(np.array(genuine), np.array(impostor)) == pytest.approx(expected)


@given(scores, scores)
def test_the_curve_is_scikit_learns(genuine, impostor):
    fmr, fnmr = ErrorCurve(genuine, impostor).rates()
    labels = [1] * len(genuine) + [0] * len(impostor)
    false, true, _ = roc_curve(labels, np.concatenate([genuine, impostor]), drop_intermediate=False)
    np.testing.assert_allclose([fmr[::-1], 1 - fnmr[::-1]], [false, true], atol=1e-12)


def test_fnmr_at_a_rate():
    rates = ErrorCurve(np.array([0.9, 0.8, 0.4]), np.array([0.7, 0.3, 0.2, 0.1])).rates()
    assert (fnmr_at(*rates, 0.01), fnmr_at(*rates, 0.25)) == pytest.approx((1 / 3, 0))
