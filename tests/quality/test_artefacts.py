"""Simulated responses with added faults, and no gallery."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric.preprocessing.responses import conform_responses
from biometric.quality.artefacts import find_artefacts
from biometric.readers.writing import write_session
from biometric.simulation.faults import FAULTS, with_fault
from biometric.simulation.listeners import VOWELS, Listener
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Response, Session

PROTOCOL = EvokedProtocol(VOWELS, (100,) * 4, ("1",), 9606, 0, 1024)


@given(st.sampled_from([50, 60, 150, 180]), st.floats(0.1, 5), st.floats(0, 6), st.floats(-0.1, 0.1))
def test_hum_is_measured_and_removed(hertz, size_uv, phase, off_hz):
    session = Listener(0, 0).session(0)
    noisy = with_fault(session, lambda x, at: x + size_uv * np.sin(2 * np.pi * (hertz + off_hz) * at.time_s + phase))
    clean, corrected = (conform_responses(own, PROTOCOL) for own in (session, noisy))
    assert [(c.code, c.size) for c in corrected.interference.corrections] == [
        ("mains", pytest.approx(size_uv, rel=0.2))
    ]
    assert np.std(corrected.mean() - clean.mean()) < 0.25 * clean.mean().std()


@pytest.mark.parametrize("delay_ms, codes", [(0, ["stimulus-artefact"]), (7, [])])
def test_a_response_with_no_neural_delay_is_an_artefact(delay_ms, codes):
    time_s = np.arange(1200) / 8000 - 0.02
    wave = np.sin(2 * np.pi * 100 * time_s) * (time_s >= delay_ms / 1000)
    response = Response(wave + np.random.default_rng(0).normal(0, 0.3, (2, 1, 1200)), 8000, -20)
    protocol = EvokedProtocol(("a",), (100,), ("1",), 8000, -20, 1200)
    assert [found.code for found in find_artefacts(conform_responses(Session({"a": response}), protocol))] == codes


def test_quality_names_and_marks_a_reflex(run, visit, tmp_path):
    write_session(with_fault(visit(0), FAULTS["reflex"]), tmp_path / "s")
    answer = run("quality", tmp_path / "s", "--f0", 100, "--plot", tmp_path / "s.png", "--json")
    [(start_ms, end_ms)] = answer.data["spans_ms"]
    assert (answer.status, answer.data["codes"]) == (3, ["reflex"]) and start_ms < 14 < end_ms
