"""Sessions that a benchmark cannot use."""

import numpy as np
import pytest

import biometric
from biometric.evaluation.data.loading import Listing
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Recording, Session


@pytest.fixture
def folder(tmp_path, visit):
    for number in range(10):
        for day in range(2):
            response = visit(number, day).responses["a"]
            times_ms = 1000 * np.arange(response.samples) / response.rate_hz
            (path := tmp_path / f"data/p{number}/v{day}").mkdir(parents=True)
            columns = np.column_stack([times_ms, *response.data[:2, 0]])
            np.savetxt(path / "a.csv", columns, "%.5f", ",", header="time_ms,sub1_uV,sub2_uV", comments="")
    return tmp_path / "data"


@pytest.mark.parametrize("lines", [1, 100], ids=["unreadable", "too short to conform"])
def test_one_bad_file_is_a_failure_to_acquire(folder, run, tmp_path, lines):
    bad = folder / "p3/v1/a.csv"
    bad.write_text("".join(bad.read_text().splitlines(keepends=True)[:lines]))
    page = tmp_path / "page.html"
    summary = run("benchmark", folder, "--matcher", "pcc-time", "--report", page, "--json").data
    assert [(own["subject"], own["session"]) for own in summary["failures_to_acquire"]] == [("p3", "v1")]
    assert summary["results"][0]["probes"] == 18
    assert "Failure to acquire p3/v1" in page.read_text("utf-8")
    with pytest.raises(biometric.BiometricError, match="p3"):
        biometric.read_dataset(folder).arrays()


def test_end_to_end_counts_it(folder):
    def rates():
        [result] = biometric.benchmark(folder, end_to_end=True, progress=False).summary["results"]
        return [result[name] for name in ("fte", "fta", "gfrr")]

    assert rates()[:2] == [0, 0]
    (folder / "p3/v1/a.csv").write_text("")
    fte, fta, gfrr = rates()
    # Of 20 enrolments one fails. So of 20 claims one cannot be made, and of the other 19 one cannot be read.
    assert (fte, fta) == pytest.approx((1 / 20, 1 / 19))
    assert gfrr >= 2 / 20


def test_eeg_with_other_channels_fails_and_eeg_with_no_clean_window_is_said_to_be_scored():
    random, sessions = np.random.default_rng(0), {}
    for name, channels in {"odd": ("F3", "F4"), "clean": ("O1", "O2"), "spiky": ("O1", "O2")}.items():
        data = random.normal(0, 10, (2, 128 * 20))
        if name == "spiky":
            data[:, 64::128] = 2000
        sessions[name, "v1"] = Session(recordings=(Recording.of(data, 128, channels, name),))
    corpus = Listing.of_sessions(sessions, simulated=True).usable_corpus(ProtocolSpec())
    assert [own.labelled.subject for own in corpus.failed] == ["odd"]
    assert [own.examples for own in corpus.sessions] == [4, 4]
    [note] = corpus.notes
    assert "Those 4 windows were kept" in note
