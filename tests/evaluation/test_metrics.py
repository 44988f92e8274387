import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.isotonic import IsotonicRegression
from sklearn.metrics import roc_curve

from biometric.evaluation.metrics.error_rates import ErrorCurve, cllr, eer, fnmr_at, identification_curve, minimum_cllr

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


def test_cllr_by_hand():
    assert cllr(np.zeros(3), np.zeros(5)) == pytest.approx(1)
    assert cllr(np.log([3.0]), np.log([1 / 7])) == pytest.approx((np.log2(4 / 3) + np.log2(8 / 7)) / 2)


def test_minimum_cllr_is_scikit_learns_isotonic_fit():
    random = np.random.default_rng(0)
    genuine, impostor = random.normal(1.5, 1, 40).round(1), random.normal(0, 1, 200).round(1)
    labels, weights = np.repeat([1, 0], [40, 200]), np.repeat([5, 1], [40, 200])
    posterior = IsotonicRegression().fit_transform(np.r_[genuine, impostor], labels, sample_weight=weights)
    expected = -(np.log2(posterior[:40]).mean() + np.log2(1 - posterior[40:]).mean()) / 2
    assert minimum_cllr(genuine, impostor) == pytest.approx(expected) and expected < cllr(genuine, impostor)


def test_someone_who_is_not_first_is_never_found():
    fpir, fnir = identification_curve(np.array([5.0, 3.0, -np.inf, 1.0]), np.array([2.0, 4.0]))
    assert list(zip(fpir, fnir)) == [(1, 0.25), (1, 0.5), (0.5, 0.5), (0.5, 0.75), (0, 0.75), (0, 1)]
