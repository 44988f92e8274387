"""Long recordings: blocks change no result, and a lack of memory is explained."""

from dataclasses import replace

import numpy as np
import pytest

from biometric import assess_quality, read_session
from biometric.preprocessing import blockwise
from biometric.preprocessing.channels import is_average_referenced
from biometric.preprocessing.continuous import filtered
from biometric.readers.parsing.source import parsing
from biometric.values.session import Recording
from tests import eeg


def test_blocks_change_no_result(monkeypatch):
    session = read_session(eeg.background(0, 0, 40), rate_hz=eeg.RATE_HZ)
    data = session.recordings[0].read().copy()
    data[2] = 0
    data[5] = data[5].clip(*np.percentile(data[5], [20, 80]))
    run = Recording.of(data, 256, session.recordings[0].channels, breaks=[3001])

    def results():
        return filtered(run, (3, 40), 50, 128).read(), assess_quality(replace(session, recordings=(run,)))

    whole, verdict = results()
    monkeypatch.setattr(blockwise, "_VALUES_IN_A_BLOCK", 9001)
    in_blocks, again = results()
    np.testing.assert_allclose(in_blocks, whole, atol=1e-9)
    assert again.reasons == verdict.reasons and len(verdict.reasons) == 2
    assert again.measures == pytest.approx(verdict.measures)


@pytest.mark.parametrize("removed", [0, 0.35, 0.45, 0.88, 0.92, 1])
def test_the_reference_is_judged_as_by_the_plain_formula(monkeypatch, removed):
    monkeypatch.setattr(blockwise, "_VALUES_IN_A_BLOCK", 1000)
    data = np.random.default_rng(0).normal(size=(8, 900)) + np.outer(np.arange(8) - 3.5, np.arange(900)) / 10
    data -= removed * data.mean(0)
    steps = np.diff(data)
    left = steps.mean(0).std() * np.sqrt(8) / steps.std()
    assert is_average_referenced(data) is (True if left < 0.1 else False if left > 0.6 else None)


@pytest.mark.parametrize("in_a_parser", [False, True])
def test_a_lack_of_memory_is_neither_unexpected_nor_a_damaged_file(run, tmp_path, monkeypatch, in_a_parser):
    def fail(*_):
        if not in_a_parser:
            raise MemoryError
        with parsing("a.edf", "recording"):
            raise MemoryError

    run("simulate", tmp_path / "set", "--subjects", 2)
    monkeypatch.setattr("biometric.api.quality.infer_modality", fail)
    one = run("quality", tmp_path / "set/S01/test", BIOMETRIC_DEBUG=None)
    assert one.status == 2 and "not enough free memory" in one.err and "shorter recording" in one.err
    rows = run("quality", "--dataset", tmp_path / "set", "--json").data["sessions"]
    assert len(rows) == 4 and all("not enough free memory" in row["reasons"][0] for row in rows)
