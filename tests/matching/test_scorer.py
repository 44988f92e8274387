import numpy as np
import pytest

from biometric.matching.scorer import t_norm


def test_t_norm_leaves_a_members_own_score_out():
    cohort = np.random.default_rng(0).normal(size=(1, 7))
    found = t_norm(np.array([[cohort[0, 2], 5.0]]), cohort, np.array([True, False]))[0]
    others = np.delete(cohort, 2)
    assert found[0] == pytest.approx((cohort[0, 2] - others.mean()) / others.std(ddof=1))
    assert found[1] == pytest.approx((5 - cohort.mean()) / cohort.std(ddof=1))
