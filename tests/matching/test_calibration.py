import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from biometric.matching.calibration import Calibration, ScoreScale, Searches


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize("fmr", [0.3, 0.01, 1e-3, 1e-6])
@pytest.mark.parametrize("distribution", [stats.norm, stats.expon, stats.logistic])
def test_the_threshold_keeps_its_rate_on_known_distributions(distribution, fmr):
    threshold = Calibration(quantiles(distribution, 9900), 100).threshold(fmr)
    assert distribution.sf(threshold) <= 1.5 * fmr
    assert fmr < 0.01 or distribution.sf(threshold) > 0.5 * fmr


@given(st.floats(1e-8, 0.05))
def test_chance_undoes_threshold(fmr):
    calibration = Calibration(quantiles(stats.norm, 182), 14)
    assert calibration.chance(calibration.threshold(fmr)) == pytest.approx(fmr)


def test_a_long_lower_tail_does_not_raise_the_threshold():
    scores = quantiles(stats.norm, 182)
    skewed = np.where(scores < 0, 5 * scores, scores)
    assert Calibration(skewed, 14).threshold(0.01) == pytest.approx(Calibration(scores, 14).threshold(0.01), abs=0.02)


def test_a_cosines_threshold_stays_under_one():
    calibration = Calibration(np.tanh(quantiles(stats.norm(0, 0.6), 9900)), 100, ScoreScale(is_cosine=True))
    assert np.arctanh(calibration.threshold(1e-3)) == pytest.approx(0.6 * 3.09, rel=0.05)


def test_a_likelihood_ratios_threshold_obeys_markovs_inequality():
    scores = quantiles(stats.norm(-18, 6), 182)  # Those of a true log ratio: the variance is twice minus the mean.
    assert Calibration(scores, 14, ScoreScale(overstatement=1)).threshold(1e-9) <= 1.08 * np.log(1e9)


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
