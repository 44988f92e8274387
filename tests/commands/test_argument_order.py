import shutil
from types import SimpleNamespace

import pytest

from biometric.commands.argument_order import check_order
from biometric.readers.writing import write_session
from biometric.support.errors import BiometricError


@pytest.fixture(autouse=True)
def people(tmp_path, monkeypatch, visit):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "exports").mkdir()
    write_session(visit(0), tmp_path / "S01/retest")
    shutil.copytree("S01/retest", "my visit")


@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ("verify|S01/retest|S02", "verify S02 S01/retest"),
        ("verify|S01/retest|S01", "verify S01 S01/retest"),
        ("verify|--fmr|0.1|my visit|J. Smith", "verify 'J. Smith' 'my visit' --fmr 0.1"),
        (
            "enroll|S01/retest/a.csv|S01/retest/uh.csv|--force|S02",
            "enroll S02 S01/retest/a.csv S01/retest/uh.csv --force",
        ),
        ("verify|S01/retest", "verify SUBJECT S01/retest"),
        ("verify|--live|S02|exports", "verify S02 --live exports"),
        ("enroll|exports|--live=S02", "enroll S02 --live exports"),
        ("identify|S02|S01/retest", "identify S01/retest"),
    ],
)
def test_the_right_command_is_shown_before_a_secret_is_asked_for(run, db, typed, right):
    answer = run(*typed.split("|"), "--db", "lab.db", "--json")
    assert (answer.status, answer.data["hint"]) == (2, f"try: biometric {right} --db lab.db --json")


def test_a_studys_file_before_its_name(run):
    assert "biometric study init voices mine.toml" in run("study", "init", "mine.toml", "voices").err


def test_an_exports_folder_before_the_name_at_a_terminal(monkeypatch):
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    with pytest.raises(BiometricError) as raised:
        check_order("export", ["./out", "S02"], {})
    assert raised.value.hint == "try: biometric export S02 ./out"
    check_order("export", ["--", "./out", "S02"], {})
    check_order("export", ["site-1/S02", "out"], {})


def test_an_export_to_an_enrolled_name_from_an_unknown_one(run, db, key):
    answer = run("export", "out", "person-0", "--db", "lab.db", "--key-file", key, "--json")
    assert answer.status == 2 and "biometric export person-0 out --db lab.db --key-file " in answer.data["hint"]
    assert "biometric export" not in run("export", "out", "nobody", "--db", "lab.db", "--key-file", key).err


@pytest.mark.parametrize("paths", [["S01/retset"], ["S01/retest/a.csv", "typo.csv"]])
def test_a_mistyped_path_is_not_taken_for_a_name(run, db, paths):
    answer = run("verify", "S01", *paths, "--db", db, "--json")
    assert paths[-1] in answer.data["error"] and "swapped" not in answer.data["error"]


def test_a_name_may_still_be_a_path(run, db, key):
    access = ("--db", db, "--key-file", key)
    assert run("enroll", "S01/retest", "my visit", "--force", *access).status == 0
    assert run("export", "S01/retest", "out", *access).status == 0


@pytest.mark.parametrize(
    "typed",
    [
        "verify Person-2 S01/retest",
        "confirm Person-2 --session 1",
        "suspend Person-2",
        "restore Person-2",
        "unlock Person-2",
        "export Person-2 out",
        "delete Person-2 --yes",
    ],
)
def test_a_name_in_the_wrong_case_gets_the_right_one(run, db, key, typed):
    answer = run(*typed.split(), "--db", db, "--key-file", key, "--json")
    assert answer.status == 2 and "did you mean person-2" in answer.data["hint"]
