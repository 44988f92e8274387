import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric import BiometricError
from biometric.preprocessing.responses import conform_responses
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Response, Session

PROTOCOL = EvokedProtocol(("a",), (100,), ("1",), 9606, 0, 1024)


def tone(hertz, rate_hz, start_ms=0.0, duration_ms=106.6):
    times = start_ms / 1000 + np.arange(round(duration_ms * rate_hz / 1000)) / rate_hz
    return Response(np.sin(2 * np.pi * hertz * times)[None, None], rate_hz, start_ms, source="x.csv")


@given(st.floats(50, 1200), st.integers(3200, 48000), st.floats(-20, -6))
def test_a_tone_survives_any_rate_and_start(hertz, rate_hz, start_ms):
    signals = conform_responses(Session({"A": tone(hertz, rate_hz, start_ms, 140)}), PROTOCOL)
    np.testing.assert_allclose(signals.traces["a"], tone(hertz, 9606).data, atol=0.02)


def test_what_would_alias_is_removed():
    assert abs(conform_responses(Session({"a": tone(9000, 48000, -10, 130)}), PROTOCOL).traces["a"]).max() < 0.01


def test_refusals_name_both_sides():
    with pytest.raises(BiometricError, match=r"x.csv has 512 samples at 6855 Hz.*106.6 ms"):
        conform_responses(Session({"a": tone(100, 6855, 0, 74.69)}), PROTOCOL)
    with pytest.raises(BiometricError, match="stimuli da, ba; the protocol has a"):
        conform_responses(Session(dict.fromkeys(["da", "ba"], tone(100, 9606))), PROTOCOL)


def test_channels_are_matched_by_name():
    data = np.arange(128.0).reshape(1, 2, 64)
    session = Session({"a": Response(data, 1000, channels=("le", "re"))})
    assert (
        conform_responses(session, EvokedProtocol(("a",), (None,), ("RE", "LE"), 1000, 0, 64)).traces["a"]
        == data[:, ::-1]
    ).all()
