import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric.features.spectra import spectrum
from biometric.modalities import infer_modality
from biometric.simulation.listeners import Listener
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session


@given(st.integers(32, 1200), st.integers(1300, 20000))
def test_the_spectrum_is_the_zero_padded_dft(samples, rate_hz):
    x = np.random.default_rng(samples).normal(size=samples)
    np.testing.assert_allclose(spectrum(x, rate_hz), np.fft.rfft(x, rate_hz)[:1301], atol=1e-7)


@pytest.mark.parametrize("f0_hz", [80, 100, 133, 220])
def test_f0_is_found(f0_hz):
    sessions = [Listener(0, number, f0_hz).session(0) for number in range(3)]
    assert infer_modality(sessions, ProtocolSpec()).protocol.f0_hz == (f0_hz,) * 4


def test_stimuli_may_have_their_own_f0():
    def session(n):
        return Session({str(f0): Listener(0, n, f0).session(0).responses["a"] for f0 in (100, 170)})

    assert infer_modality([session(n) for n in range(5)], ProtocolSpec()).protocol.f0_hz == (100, 170)


def test_noise_has_no_f0():
    sessions = [Listener(0, number).session(0, noise=1000) for number in range(3)]
    assert infer_modality(sessions, ProtocolSpec()).protocol.f0_hz == (None,) * 4
