"""Real LSL streams, each in a network namespace of its own."""

import json
import os
import shlex
import sys

import numpy as np
import pytest

from benchmarks import loopback
from biometric import read_session
from biometric.readers.writing import write_session
from biometric.values.session import Recording, Session
from tests import eeg

BIOMETRIC = [sys.executable, "-m", "biometric"]
PULSES = ["--pulses", "Pulses"]


@pytest.fixture
def live(tmp_path):
    """Runs a command, beside `replay` if there is a file to play."""
    if not loopback.is_available():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no network namespace can be made here")

    def follow(file, *arguments):
        script = shlex.join(map(str, [*BIOMETRIC, *arguments, "--live", "lsl:amp", "--json"]))
        if file:
            replay = shlex.join(map(str, [*BIOMETRIC, "replay", file, "--name", "amp", "--speed", 40, "--wait", 60]))
            script = f"{replay} >&2 & {script}; status=$?; wait; exit $status"
        done = loopback.run(["sh", "-c", script], tmp_path, 180)
        return done.returncode, json.loads(done.stdout), done.stderr

    return follow


def test_from_the_wav_through_a_listener_and_a_stream_to_a_decision(live, run, db, key, tmp_path):
    assert run("stimuli", tmp_path / "sounds", "--sequence", 5).status == 0
    wav, raw = tmp_path / "sounds/sequence.wav", tmp_path / "raw/raw.vhdr"
    assert run("simulate", raw.parent, "--sequence", wav, "--seed", 5, "--listener", 1).status == 0
    options = [*PULSES, "--db", db, "--key-file", key, "--wait", 30]

    status, answer, progress = live(raw, "verify", "person-1", *options, "--save", tmp_path / "kept")
    assert (status, answer.get("decision")) == (0, "accept"), progress
    assert "sweeps kept" in progress
    assert read_session(tmp_path / "kept").stimuli == ("a", "aw", "oo", "uh")

    status, answer, progress = live(raw, "verify", "person-2", *options)
    assert (status, answer.get("decision")) == (1, "reject"), progress
    assert run("average", raw, *PULSES, "--out", tmp_path / "averaged").status == 0


def test_a_missing_stream_is_an_error(live):
    status, answer, _ = live(None, "quality", "--wait", 0.5)
    assert status == 2
    assert "No LSL stream called amp" in answer["error"]


def test_eeg_is_judged_on_what_came_before_the_stream_stalled(live, tmp_path):
    noise = np.random.default_rng(0).normal(0, 5, (3, 128 * 22))
    write_session(Session(recordings=(Recording.of(noise, 128, ["C3", "Cz", "C4"]),)), tmp_path)
    status, answer, progress = live(tmp_path / "run1.csv", "quality", "--wait", 4)
    assert (status, answer.get("codes")) == (3, ["noisy"]), progress
    assert "block 4" in progress
    assert any("sent nothing" in warning for warning in answer["warnings"])


def test_eeg_is_enrolled_once_a_minute_is_clean(live, run, key, tmp_path):
    write_session(eeg.session(0, seconds=120), tmp_path)
    access = ["--db", tmp_path / "eeg.db", "--key-file", key]
    run("init", *access)
    status, answer, progress = live(tmp_path / "run1.csv", "enroll", "newcomer", *access)
    assert (status, answer.get("enrolled")) == (0, True), progress
    assert "block 12  100% done" in progress
    assert "block 20" not in progress


@pytest.mark.usefixtures("live")
def test_shared_names_and_odd_marker_streams(tmp_path):
    done = loopback.run([sys.executable, "-m", "tests.live.awkward_streams"], tmp_path, 180)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert "2 LSL streams have the name amp" in seen["amp"]
    assert "amp@left, amp@right" in seen["amp"]
    assert "stop all but one" in seen["twin"]
    assert (seen["text"], seen["levels"]) == (["1", "2"], ["0", "7", "0", "7"])
    assert all(any(words in warning for warning in seen["warnings"]) for words in ("not UTF-8", "2 channels"))
