import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg
from scipy.signal.windows import tukey
from sklearn.base import clone

from benchmarks.features import window_by_window
from biometric.features.bands import BandPower, PhaseClustering, Samples
from biometric.features.covariance import band_covariances
from biometric.features.hjorth import Hjorth
from biometric.features.riemann import ErpTangent, Tangent
from biometric.features.scalp import scalp_images
from biometric.features.timefrequency import MAPS, Desynchronisation
from biometric.features.windowed import Windowed
from biometric.support.errors import BiometricError
from tests.eeg import EPOC, background

TIME_S = np.arange(1024) / 128


def tone(hertz, phase=0):
    return np.sin(2 * np.pi * hertz * TIME_S + phase)


@pytest.mark.parametrize(
    "kind", [BandPower, PhaseClustering, Hjorth, Samples, Desynchronisation, Windowed, Tangent, ErpTangent]
)
def test_every_column_has_its_own_name(kind):
    epochs = np.random.default_rng(0).normal(size=(4, 3, 1024))
    transformer = clone(kind(128, ["a", "b", "c"], -2)).fit(epochs, np.arange(4) % 2)
    assert transformer.transform(epochs).shape == (4, len(set(transformer.get_feature_names_out())))


def test_the_counts_are_the_papers():
    assert sum(len(kind(128, list("abcdefghijklmnopq")).features()) for kind in (BandPower, PhaseClustering)) == 612
    assert Windowed(256, EPOC).transform(np.zeros((1, 14, 1280))).shape == (1, 22_344)


def test_a_tones_power_is_in_its_band():
    delta, theta, alpha, beta = 10 ** BandPower(128, ["a"]).transform(3 * tone(10)[None, None])[0]
    assert alpha * 5 == pytest.approx(3**2 / 2) and max(delta, theta, beta) < 1e-9


def test_a_gamma_band_holds_a_40_hz_tone():
    beta, gamma = (
        10 ** BandPower(128, ["a"], 0, {"beta": (13, 30), "gamma": (30, 45)}).transform(tone(40)[None, None])[0]
    )
    assert gamma * 15 == pytest.approx(1 / 2) and beta < 1e-9


def test_hjorths_parameters_by_hand():
    """x has a variance of 2; x′ = 3, −3, 0, 3, −3 of 36 / 5; and x″ = −6, 3, 3, −6 of 81 / 4."""
    found = Hjorth(128, ["a"]).transform(np.array([[[0, 3, 0, 0, 3, 0]]]))[0]
    assert found == pytest.approx([np.log10(2), np.sqrt(3.6), np.sqrt(20.25 / 7.2 / 3.6)])


def test_a_sines_mobility_follows_its_frequency_and_its_complexity_is_one():
    found = Hjorth(128, ["a"]).transform(3 * tone(10)[None, None])[0]
    assert found == pytest.approx([np.log10(3**2 / 2), 2 * np.sin(np.pi * 10 / 128), 1], rel=0.005)


@pytest.mark.parametrize("gain, offset", [(1, 0), (1e-3, 50), (1e3, -50)])
def test_hjorths_parameters_are_antropys_whatever_the_gain_and_offset(gain, offset):
    from antropy import hjorth_params

    epochs = np.random.default_rng(0).normal(size=(2, 3, 200)).cumsum(-1)
    found = Hjorth(128, "abc").transform(gain * epochs + offset).reshape(2, 3, 3)
    assert found[..., 1:] == pytest.approx(np.stack(hjorth_params(epochs), -1))
    assert 10 ** found[..., 0] == pytest.approx(gain**2 * epochs.var(-1))


@pytest.mark.filterwarnings("error")
def test_hjorths_parameters_of_flat_and_short_epochs():
    assert Hjorth(128, ["a"]).transform(np.ones((1, 1, 8))).tolist() == [[-30, 0, 0]]
    with pytest.raises(BiometricError, match="3 samples"):
        Hjorth(128, ["a"]).transform(np.ones((1, 1, 3)))


def test_clustering_is_one_for_a_steady_lag_and_zero_for_a_drifting_one():
    transformer = PhaseClustering(128, ["a", "b", "c"])
    found = dict(
        zip(
            transformer.get_feature_names_out(),
            transformer.transform(np.array([[tone(10), 5 * tone(10, 1), tone(11)]]))[0],
        )
    )
    assert found["clustering alpha a-b"] > 0.99 and found["clustering alpha a-c"] < 0.02


@pytest.mark.parametrize("name", MAPS)
def test_doubling_a_tone_is_an_ers_of_three(name):
    epoch = (tone(20) * np.where(TIME_S < 3.5, 1, 2))[None]
    hertz, _, energy = MAPS[name](epoch, 128)
    assert hertz[energy.mean((0, 1)).argmax()] == 20
    found = Desynchronisation(128, ["a"], -3, {"beta": (13, 30)}, name, 2, (-2, 0)).transform(epoch[None])[0]
    assert found[1:3] == pytest.approx([3, 3], rel=0.03)


def test_the_zam_distribution_is_its_double_sum():
    from scipy.signal import hilbert

    x = np.random.default_rng(0).normal(size=64)
    hertz, _, found = MAPS["zam"](x[None], 16)
    z, window = hilbert(x), np.hamming(7)
    terms = [(m, z[30 + u + m] * z[30 + u - m].conj()) for m in range(-3, 4) for u in range(-abs(m), abs(m) + 1)]
    assert found[0, 30] == pytest.approx(
        abs(sum(window[m + 3] * r * np.exp(-4j * np.pi * hertz * m / 16) for m, r in terms))
    )


@pytest.mark.parametrize("samples", [256, 690, 1280])
@pytest.mark.parametrize("step", [1e-9, 0.51])
def test_windowed_features_are_antropys_and_scipys(samples, step):
    epoch = np.rint(background(0, 0, 10)[:2, :samples].cumsum(-1) / 5 / step) * step
    with np.errstate(invalid="ignore"):
        ours, theirs = Windowed(256, ["a", "b"]).transform(epoch[None])[0], window_by_window(epoch)
    assert np.isfinite(ours).all() and np.isfinite(theirs).mean() > 0.96
    assert ours[np.isfinite(theirs)] == pytest.approx(theirs[np.isfinite(theirs)], rel=1e-6, abs=1e-6)


def test_tangent_vectors_are_pyriemanns():
    epochs = np.random.default_rng(0).normal(size=(6, 3, 200))
    assert Tangent(128, "abc").fit_transform(epochs) == pytest.approx(
        TangentSpace().fit_transform(Covariances("oas").transform(epochs))
    )


@given(st.floats(0.2, 0.9))
def test_a_bands_vector_is_the_logarithm_of_its_covariance(share):
    window = np.array([tone(10), share * tone(10) + tone(11, 1)])
    tapered = window * tukey(1024, 0.1)
    logs = linalg.logm(tapered @ tapered.T / 1024)
    expected = [logs[0, 0], np.sqrt(2) * logs[0, 1], logs[1, 1]]
    assert band_covariances(window[None], 128)[0, 3:6] == pytest.approx(expected, abs=0.03)


def test_alpha_at_o1_lights_the_back_left_of_the_alpha_image():
    epoch = np.random.default_rng(0).normal(size=(14, 1024))
    epoch[EPOC.index("O1")] += 30 * tone(10)
    images = scalp_images(epoch[None], 128, EPOC)
    band, row, column = np.unravel_index(images.mean((0, 1)).argmax(), (3, 32, 32))
    assert images.shape == (1, 19, 3, 32, 32) and band == 1 and row > 27 and column < 16
