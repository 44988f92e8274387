from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery, read_session
from biometric.preprocessing.channel_names import match_channels
from biometric.readers.writing import write_session
from tests.eeg import background


@pytest.mark.parametrize(
    "found, wanted, places",
    [
        ("T3 T4 T5", "P7 EEG.T7-Ref", [2, 0]),
        ("O1-CPz O2-CPz", "O2 O1", [1, 0]),
        ("O1 O2", "O2-CPz O1-CPz", [1, 0]),
        ("C3-A2 C4-A1", "C4", [1]),
        ("O1-CPz O2-CPz", "O1-Cz", [None]),
        ("F7-T7 T7-P7", "F7", [None]),
        ("O1-A1 O1-A2", "O1", [None]),
        ("T3 T7", "T3 T7", [0, 1]),
    ],
)
def test_names_match_only_where_that_is_unambiguous(found, wanted, places):
    assert match_channels(found.split(), wanted.split()) == places


def table(path, person, day):
    data = np.vstack([np.arange(30 * 128) / 128, background(person, day, 30, range(4))]).T
    np.savetxt(path, data, "%.7f", ",", header="time_s,C3,C4,Oz,EOG left", comments="")
    return path


def test_other_sensors_are_left_out_unless_asked_for_or_enrolled(tmp_path, key):
    session = read_session(path := table(tmp_path / "one.csv", 0, 0))
    assert session.recordings[0].channels == ("C3", "C4", "Oz") and "EOG left" in session.notes[-1]
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        assert gallery.enroll("one", read_session(path, channels=["C3", "C4", "Oz", "EOG left"]))
        assert gallery.enroll("two", table(tmp_path / "two.csv", 1, 0))
        assert gallery.compare(table(tmp_path / "probe.csv", 1, 1))[0].subject == "two"
        assert "4 channel" in gallery.configure()["protocol"]


def test_a_gallery_of_one_stimulus_takes_any_file_name(tmp_path, key, visit):
    write_session(visit(0).only(["a"]), tmp_path / "probe")
    (tmp_path / "probe/a.csv").rename(tmp_path / "probe/export 17.csv")
    (tmp_path / "probe/READ ME first.txt").write_text("Recorded on Monday.")
    with Gallery.create(tmp_path / "lab.db", key_file=key, stimuli=["a"], f0_hz=100) as gallery:
        gallery.enroll("one", visit(0, 0))
        assert gallery.compare(tmp_path / "probe")[0].score == pytest.approx(
            gallery.compare(visit(0))[0].score, abs=0.01
        )


def test_a_data_set_is_cut_to_its_shared_window_and_measured_row_by_row(run, visit, tmp_path):
    for number in range(4):
        for day in (0, 1):
            session = visit(number, day, noise=20 if (number, day) == (3, 1) else 1)
            cut = {
                n: replace(r, data=r.data[..., : 900 if number == 2 else None]) for n, r in session.responses.items()
            }
            write_session(replace(session, responses=cut), tmp_path / f"P{number}/{day}")
    answer = run("benchmark", tmp_path, "--matcher", "pcc-time", "--json")
    assert "93.7 ms" in answer.data["protocol"] and "P2" in answer.err
    answer = run("quality", "--dataset", tmp_path, "--json")
    assert answer.status == 3 and [row["passed"] for row in answer.data["sessions"]] == [True] * 7 + [False]
