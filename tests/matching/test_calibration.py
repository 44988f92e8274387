import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from biometric.matching.calibration import Calibration, ScoreScale, Searches

LOG_RATIO = ScoreScale(is_log_ratio=True)


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize("fmr", [0.3, 0.01, 1e-3, 1e-4])
@pytest.mark.parametrize(
    "distribution, scale",
    [(stats.norm, ScoreScale()), (stats.norm(-9, 6), LOG_RATIO), (stats.logistic(-6, 3), LOG_RATIO)],
)
def test_the_threshold_keeps_its_rate_on_known_distributions(distribution, scale, fmr):
    threshold = Calibration(quantiles(distribution, 9900), 100, scale).threshold(fmr)
    assert distribution.sf(threshold) <= 1.5 * fmr
    assert fmr < 0.01 or distribution.sf(threshold) > 0.5 * fmr


def test_a_heavier_tail_than_a_gaussians_keeps_one_percent():
    assert 0.005 < stats.expon.sf(Calibration(quantiles(stats.expon, 9900), 100).threshold(0.01)) < 0.015


@given(st.floats(1e-8, 0.05), st.sampled_from([ScoreScale(), LOG_RATIO]))
def test_chance_undoes_threshold(fmr, scale):
    calibration = Calibration(quantiles(stats.norm, 182), 14, scale)
    assert calibration.chance(calibration.threshold(fmr)) == pytest.approx(fmr)


def test_the_prior_and_the_cohort_add_up_as_worked_by_hand():
    """10 of 100 scores are over 0, by 4.9 each. With the prior's 10 of 100, by 2.1 each, the unit is 3.5."""
    calibration = Calibration(np.array([-9.0] * 90 + [4.9] * 10), 11, LOG_RATIO)
    assert calibration.llr(np.array([0, 7])) == pytest.approx([0, 2])
    assert calibration.threshold(0.01) == pytest.approx(3.5 * np.log(10), abs=1e-5)


def test_the_ratio_is_near_the_true_one_for_gaussian_owners_three_sds_up():
    """There the true log ratio is 3 z − 4.5."""
    z = np.array([0.0, 1, 2, 3, 4])
    assert Calibration(quantiles(stats.norm, 9900), 100).llr(z) == pytest.approx(3 * z - 4.5, abs=0.3)


def test_a_long_lower_tail_does_not_raise_the_threshold():
    scores = quantiles(stats.norm, 182)
    skewed = np.where(scores < 0, 5 * scores, scores)
    assert Calibration(skewed, 14).threshold(0.01) == pytest.approx(Calibration(scores, 14).threshold(0.01), abs=0.02)


@pytest.mark.parametrize("score, scale", [(1.0, ScoreScale(is_cosine=True)), (0.0, ScoreScale()), (0.0, LOG_RATIO)])
def test_equal_scores_pass_no_threshold(score, scale):
    assert Calibration(np.full(182, score), 14, scale).threshold(0.3) > score


def test_a_cosines_threshold_stays_under_one():
    calibration = Calibration(np.tanh(quantiles(stats.norm(0, 0.6), 9900)), 100, ScoreScale(is_cosine=True))
    assert np.arctanh(calibration.threshold(1e-3)) == pytest.approx(0.6 * 3.09, rel=0.05)


def test_a_small_cohort_says_what_it_supports():
    assert "supports 3.3%" in Calibration(np.arange(182.0), 14).caveat(0.01)  # 3 / 91 pairs
    assert Calibration(np.arange(600.0), 25).caveat(0.01) is None  # 3 / 300 pairs


def test_a_small_cohort_gets_a_more_cautious_threshold():
    small, large = (Calibration(quantiles(stats.norm, n * (n - 1)), n).threshold(0.01) for n in (6, 100))
    assert small == pytest.approx(stats.t(15).ppf(0.99), abs=0.15) and large == pytest.approx(2.33, abs=0.05)


@pytest.mark.parametrize("searched", [5_000, 12_000])
def test_searches_set_the_threshold_of_a_search_and_of_rare_rates(searched):
    """Normal scores, whose best of n has the distribution Φⁿ. The cohort's own scores are made to mislead."""
    best = -np.sort(-np.random.default_rng(0).normal(size=(512, 5000)))[:, :8]
    calibration = Calibration(quantiles(stats.logistic, 9900) / 2, 100, searches=Searches(best, 5000))
    assert 0.003 < 1 - stats.norm.cdf(calibration.threshold(0.01, searched)) ** searched < 0.012
    assert calibration.chance(calibration.threshold(0.01, searched), searched) == pytest.approx(0.01)
    assert stats.norm.sf(calibration.threshold(1e-5)) == pytest.approx(1e-5, rel=0.4)
