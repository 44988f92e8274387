import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyriemann.estimation import ERPCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg
from sklearn.covariance import oas
from sklearn.pipeline import make_pipeline

from biometric.features.riemann import ErpTangent, Tangent


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(1, 4), st.integers(2, 3))
def test_erp_tangent_vectors_are_pyriemanns(seed, channels, classes):
    epochs = np.random.default_rng(seed).normal(3, 10, (18, channels, 60))
    labels = np.arange(12) % classes
    theirs = make_pipeline(ERPCovariances(estimator="oas"), TangentSpace())
    ours = ErpTangent(128, "abcd"[:channels])
    for ours_found, theirs_found in (
        (ours.fit_transform(epochs[:12], labels), theirs.fit_transform(epochs[:12], labels)),
        (ours.transform(epochs[12:]), theirs.transform(epochs[12:])),
    ):
        assert ours_found == pytest.approx(theirs_found, abs=1e-6)


@given(st.integers(0, 999), st.floats(0, 4))
def test_the_mean_is_found_for_widely_spread_covariances(seed, spread):
    random = np.random.default_rng(seed)
    epochs = random.normal(size=(10, 4, 4)) * random.lognormal(0, spread, (10, 1, 4)) @ random.normal(size=(10, 4, 900))
    assert abs(Tangent(128, "abcd").fit_transform(epochs).mean(0)).max() < 1e-6


def test_the_mean_of_two_is_their_geodesics_midpoint():
    epochs = np.random.default_rng(0).normal(size=(2, 3, 200)).cumsum(-1)
    a, b = (oas(epoch.T)[0] for epoch in epochs)
    assert Tangent(128, "abc").fit(epochs).reference_ == pytest.approx(a @ linalg.sqrtm(linalg.solve(a, b)))


def test_a_flat_epoch_gives_finite_features():
    epochs = np.random.default_rng(0).normal(size=(20, 3, 50))
    epochs[0] = 0
    assert np.isfinite(Tangent(128, "abc").fit_transform(epochs)).all()
