import shutil
import subprocess
import sys
import time

import pytest

from biometric import Gallery
from biometric.readers import datasets
from biometric.readers.writing import write_session


@pytest.fixture
def bulk(run, key, tmp_path):
    run("init", "--db", tmp_path / "lab.db", "--key-file", key)
    return ["enroll", "--dataset", tmp_path / "set", "--db", tmp_path / "lab.db", "--key-file", key]


def test_refusals_are_listed_and_cost_nobody_else_their_place(run, bulk, visit, tmp_path):
    folder = tmp_path / "set"
    for number in range(1, 19):
        write_session(visit(number, 0, noise=30 if number == 4 else 1), folder / f"S{number:02}" / "test")
    (folder / "S09/test/a.csv").write_text("time_ms,sub1\n")
    (folder / "S11/test/oo.csv").unlink()
    shutil.copytree(folder / "S02", folder / "twin")
    write_session(visit(50), folder / "absent" / "retest")
    assert "choose one with --session" in run(*bulk).err and "no session" in run(*bulk, "--session", "day").err
    assert run("enroll", "S01", folder / "S01/test", *bulk[3:]).status == 0
    answer = run(*bulk, "--session", "test", "--jobs", 2, "--json")
    refused = {entry["subject"]: entry["status"] for entry in answer.data["refused"]}
    assert (answer.status, refused) == (2, {"S04": 3, "S09": 2, "S11": 2, "twin": 1})
    assert (len(answer.data["enrolled"]), answer.data["skipped"]) == (14, 1) and answer.data["lookalikes"] == [
        ["twin", "S02"]
    ]
    assert "absent has no session test." in answer.data["warnings"]
    again = run(*bulk, "--session", "test", "--allow-lookalike")
    assert "Enrolled 1, refused 3, already enrolled 15." in again.out and "S09/test/a.csv" in again.out


def test_a_killed_run_goes_on_where_it_stopped(run, bulk, key, tmp_path, monkeypatch):
    run("simulate", tmp_path / "set", "--subjects", 100)
    arguments = [*bulk, "--session", "test", "--force"]
    with Gallery.open(tmp_path / "lab.db", key_file=key) as gallery:
        process = subprocess.Popen([sys.executable, "-m", "biometric", *map(str, arguments)], stdout=subprocess.PIPE)
        while process.poll() is None and not gallery.subjects():
            time.sleep(0.005)
        process.kill()
        process.communicate(timeout=60)  # The pipe closes only when the workers have ended too.
        before, read, reading = len(gallery.subjects()), [], datasets.ListedSession.read
        monkeypatch.setattr(
            datasets.ListedSession, "read", lambda visit, how: read.append(visit) or reading(visit, how)
        )
        answer = run(*arguments, "--jobs", 1, "--json")
        assert 0 < before < 100 and (answer.status, answer.data["skipped"], len(read)) == (0, before, 100 - before)
        assert [len(person["sessions"]) for person in gallery.subjects()] == [1] * 100 and gallery.doctor()


def test_recordings_pass_between_processes(run, shared, key, tmp_path):
    access = ["--db", tmp_path / "eeg.db", "--key-file", key]
    run("init", *access)
    visits = datasets.list_sessions(shared("data/ssvep"))
    answer = run(
        "enroll", "--dataset", shared("data/ssvep"), "--session", visits[0].name, *access, "--jobs", 2, "--json"
    )
    assert len(answer.data["enrolled"]) >= 10 and not [e for e in answer.data["refused"] if not e["lookalike"]]


def test_one_person_or_one_data_set(run, bulk):
    assert "either one person or one data set" in run(*bulk, "S01", "somewhere").err
    assert run("enroll", "S01").status == 2
