"""What `quality` prints for a person to read."""

import re

import pytest

from biometric.readers.writing import write_session


def rows(text):
    """Each line's cells, by its first."""
    return {first: rest for first, *rest in (re.split(r" {2,}", line) for line in text.splitlines())}


def test_each_measure_is_in_words_beside_its_limit(run, visit, tmp_path):
    write_session(visit(0), tmp_path / "visit")
    printed = rows(run("quality", tmp_path / "visit", "--rule", "all", "--limit", "pcc_time=0.999").out)
    worst = min(printed[stimulus][0] for stimulus in ("a", "aw", "oo", "uh"))
    assert printed["Measure"] == ["Worst", "Limit", "Result"]
    assert printed["Waveform repeatability (pcc_time)"] == [worst, "at least 0.999", "MISSED"]
    assert printed["Spectrum repeatability (pcc_spectrum)"][1:] == ["none"]
    assert printed["Spectral flatness (flatness)"][1:] == ["at most 0.7", "met"]


@pytest.mark.parametrize("unreadable", [1, 2])
def test_a_data_sets_columns_are_explained_if_any_session_can_be_read(run, tmp_path, unreadable):
    run("simulate", tmp_path / "set", "--subjects", 1)
    for session in ("test", "retest")[:unreadable]:
        (tmp_path / "set/S01" / session / "a.csv").write_text("")
    answer = run("quality", "--dataset", tmp_path / "set", "--quality", "strict")
    explained = ["Waveform repeatability", "at least 0.6"] if unreadable == 1 else None
    assert rows(answer.out).get("pcc_time") == explained
    assert answer.status == 2 and "of 2 sessions passed" in answer.out
