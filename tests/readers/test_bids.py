"""Simulated EEG, in trees that mne-bids writes."""

from datetime import UTC, datetime

import mne
import mne_bids
import pytest

from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import list_sessions
from tests.eeg import EPOC, RATE_HZ, background


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    visits = [(person, day, "rest") for person in range(4) for day in (1, 2)] + [(0, 1, "oddball")]
    for person, day, task in visits:
        info = mne.create_info([*EPOC[:5], "X1"], RATE_HZ, ["eeg"] * 5 + ["ecg"])
        raw = mne.io.RawArray(1e-6 * background(person, day + len(task), 30, EPOC[:6]), info, verbose="error")
        raw.set_meas_date(datetime(2020, 3, day, tzinfo=UTC)).set_annotations(mne.Annotations([2, 9], 0, ["x", "y"]))
        raw.info["bads"] = [EPOC[4]] if person == 1 else []
        path = mne_bids.BIDSPath(f"0{person}", str(day), task, root=root, datatype="eeg")
        kind = "EDF" if day == 1 else "BrainVision"
        mne_bids.write_raw_bids(raw, path, format=kind, allow_preload=True, event_id={"x": 1, "y": 2}, verbose="error")
    return root


def test_sidecars_give_channels_events_and_dates(root):
    listed = {(own.subject, own.name): own for own in list_sessions(root, "rest")}
    assert len(listed) == 8 and listed["sub-01", "ses-2"].date == "2020-03-02"
    [good], [bad] = (listed[subject, "ses-1"].read(ReadOptions()).recordings for subject in ("sub-00", "sub-01"))
    assert (good.channels, bad.channels) == (EPOC[:5], EPOC[:4])
    assert [event.sample for event in good.events] == [2 * RATE_HZ, 9 * RATE_HZ]


def test_every_command_that_takes_a_data_set_takes_bids(run, root, key, tmp_path):
    assert "oddball, rest" in run("benchmark", root).err
    summary = run("benchmark", root, "--task", "rest", "--matcher", "default", "--json").data
    assert (summary["people"], summary["same_day"], summary["results"][0]["correct"]) == (4, False, 8)
    assert len(run("quality", "--dataset", root, "--task", "rest", "--json").data["sessions"]) == 8
    assert run("check", root, "--task", "rest", "--json").data["copies"] == []
    access = ("--db", tmp_path / "lab.db", "--key-file", key, "--json")
    run("init", *access)
    assert len(run("enroll", "--dataset", root, "--task", "rest", "--session", 1, *access).data["enrolled"]) == 4
