"""Files that were cut off, are still being copied, or mix sensors."""

import numpy as np
import pytest

from biometric import BiometricError, read_session
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file

VALUES = np.random.default_rng(0).normal(0, 3, (800, 2))


def table(rate_hz, form=".3f", scale=1):
    rows = (f"{k / rate_hz:.6f},{a:{form}},{b:{form}}\n" for k, (a, b) in enumerate(VALUES * scale))
    return "time_s,Cz_uV,Pz_uV\n" + "".join(rows)


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    return read_file(tmp_path / "a.csv", ReadOptions())


@pytest.mark.parametrize("form", [".3f", ".4e"])
def test_a_cut_anywhere_in_the_last_line_loses_that_line_or_refuses_a_response(tmp_path, form):
    recording, response = table(200, form), table(8000, form)
    whole = read(tmp_path, recording[:-1])
    assert (whole.records[0].signal.samples, whole.notes) == (800, ())
    for lost in range(2, len(recording.splitlines()[-1]) + 1):
        contents = read(tmp_path, recording[:-lost])
        assert contents.records[0].signal.read() == pytest.approx(VALUES[:-1].T, abs=1e-3)
        assert "middle of line 801" in contents.notes[0]
        with pytest.raises(BiometricError, match="line 801"):
            read(tmp_path, response[:-lost])


def test_a_copy_in_progress_is_left_out_of_a_folder_and_refused_by_name(tmp_path):
    for name in ("a.csv", "oo.csv.crdownload"):
        (tmp_path / name).write_text(table(8000))
    session = read_session(tmp_path)
    assert session.stimuli == ("a",)
    assert "oo.csv.crdownload" in session.notes[0]
    with pytest.raises(BiometricError, match="unfinished"):
        read_session(tmp_path / "oo.csv.crdownload")


def test_other_sensors_and_markers_may_have_their_own_rows(tmp_path):
    lines = ["time_s,Cz,Pz,light,marker"]
    for k, (a, b) in enumerate(VALUES):
        lines += [f"{k / 200 - 0.001:.3f},,,,7"] * (k == 500) + [f"{k / 200:.3f},{a:.3f},{b:.3f},,"]
        lines += [f"{k / 200 + 0.001:.3f},,,0.5,"] * (k % 4 == 0)
    signal = read(tmp_path, "\n".join(lines) + "\n").records[0].signal
    assert signal.read() == pytest.approx(VALUES.T, abs=1e-3)
    assert [(event.sample, event.code) for event in signal.events] == [(500, "7")]


@pytest.mark.parametrize(("scale", "word"), [(1e-6, "too small"), (1e3, "too large")])
def test_a_response_of_an_impossible_size_asks_for_its_unit(tmp_path, scale, word):
    [note] = read(tmp_path, table(8000, ".4e", scale)).notes
    assert word in note
