"""Every row of the tables of inputs that trip readers."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

from biometric import read_session

TABLES = sorted((Path(__file__).resolve().parents[3] / "shared/cases").glob("expected*.csv"))
ROWS = [row for table in TABLES for row in csv.DictReader(table.read_text("utf-8").splitlines())] or [None]


def holds(answer, out, name, value):
    if name == "refused":
        return answer.status == 2 and value.casefold() in answer.err.casefold()
    if name == "says":
        return value in (answer.out + answer.err).casefold()
    if answer.status != 0:
        return False
    if name in ("passed", "warned"):
        return bool(answer.data["passed" if name == "passed" else "warnings"])
    if name == "sweeps":
        return sum(count["kept"] for count in answer.data["sweeps"]) == pytest.approx(float(value), rel=0.02)
    if name == "rms_uv":
        average = read_session(out).responses["a"].data.mean(0)
        return np.sqrt(np.mean(average**2)) == pytest.approx(float(value), rel=0.03)
    found = len(answer.data["records"]) if name == "records" else answer.data["records"][0][name]
    return found == (value if name == "kind" else pytest.approx(float(value), rel=0.002))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row and row["case"])
def test_the_case_gives_its_right_result(run, shared, monkeypatch, tmp_path, row):
    monkeypatch.chdir(shared("cases") / row["case"])
    arguments, out = shlex.split(row["arguments"]), tmp_path / "out"
    answer = run(*arguments, *(("--out", out) if arguments[0] == "average" else ()), "--json")
    alternatives = [[pair.split("=") for pair in one.split()] for one in row["expected"].split(" or ")]
    assert any(all(holds(answer, out, *pair) for pair in pairs) for pairs in alternatives), answer.out + answer.err
