import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric import BiometricError
from biometric.modalities import infer_modality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.presence import chance_of_noise
from biometric.simulation.short_probes import split_session
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Recording, Response, Session


def block(data, rate_hz=9606):
    return Session({"a": Response(np.asarray(data)[None, None], rate_hz)})


@given(st.lists(st.floats(0.5, 8), min_size=2, max_size=9), st.integers(0, 99))
def test_the_pool_is_as_quiet_as_inverse_variance_weights_make_it_and_knows_it(deviations, seed):
    random, pool = np.random.default_rng(seed), BlockPool()
    for deviation in deviations:
        assert pool.add(block(random.normal(0, deviation, 8000)))
    expected = np.sum(np.array(deviations) ** -2.0) ** -0.5
    assert pool.session.responses["a"].data.mean(0).std() == pytest.approx(expected, rel=0.05)
    assert pool.noise_uv == pytest.approx(expected, rel=0.05)


def test_a_block_of_another_layout_is_refused():
    pool = BlockPool()
    pool.add(block(np.sin(np.arange(100))))
    with pytest.raises(BiometricError, match="differs"):
        pool.add(block(np.cos(np.arange(100)), 16000))


def test_short_blocks_of_eeg_are_joined():
    data, pool = np.random.default_rng(0).normal(size=(2, 700)), BlockPool()
    for part in np.split(data, 7, axis=1):
        pool.add(Session(recordings=(Recording.of(part, 100, ["C3", "C4"]),)))
    [run] = pool.session.recordings
    assert run.read() == pytest.approx(data[:, :500], abs=1e-6)


def test_split_blocks_average_to_the_session_and_have_its_noise(visit):
    whole = visit(0).responses["a"].data
    parts = np.concatenate([part.responses["a"].data for part in split_session(visit(0), 96)])
    assert parts.mean(0) == pytest.approx(whole.mean(0))
    assert parts.var(0).mean() == pytest.approx(48 * ((whole[0] - whole[1]) ** 2).mean() / 2, rel=0.1)


@pytest.mark.parametrize("slope", [0, 0.5, 1])
def test_noise_of_any_colour_seldom_passes_for_a_response(visit, slope):
    random, modality = np.random.default_rng(1), infer_modality([visit(0)], ProtocolSpec(f0_hz=100))
    chances = []
    for _ in range(100):
        spectra = np.fft.rfft(random.normal(size=(4, 2, 1, 2048))) / np.arange(1, 1026) ** slope
        traces = np.fft.irfft(spectra)[..., :1024]
        session = Session({name: Response(own, 9606) for name, own in zip(visit(0).stimuli, traces)})
        chances.append(chance_of_noise(modality.conform(session)))
    assert min(chances) > 1e-3
    assert np.mean(np.array(chances) < 0.1) < 0.2
