import re
import subprocess
import sys

import pytest


def test_the_main_job_on_real_recordings(run, ottawa, key, tmp_path):
    access = ("--db", tmp_path / "lab.db", "--key-file", key, "--json")
    assert run("init", *access).status == 0
    for person in sorted(ottawa.glob("S??")):
        assert run("enroll", person.name, person / "test", *access).data["enrolled"], person.name
    own, other = (run("verify", "S01", ottawa / name / "retest", *access) for name in ("S01", "S02"))
    assert (own.status, own.data["decision"], other.status, other.data["decision"]) == (0, "accept", 1, "reject")
    assert len(run("compare", ottawa / "S01/retest", *access).data["candidates"]) == 14
    assert len(run("delete", "S02", "--yes", *access).data["subjects"]) == 13
    left_out = run("identify", ottawa / "S02/retest", *access)
    assert (left_out.status, left_out.data["decision"], left_out.data["subject"]) == (1, "unknown", None)


def test_two_channels_and_no_f0(run, shared):
    answer = run("quality", shared("data/perg") / "P006/visit1", "--json")
    assert (answer.status, answer.data["f0_hz"], answer.data["stimuli"]["checkerboard"]["pnr"]) == (0, None, None)


def test_the_demo_shows_each_decision_and_says_simulated(run):
    assert [step["decision"] for step in run("demo", "--json").data["steps"]] == [
        "accept",
        "reject",
        "identified",
        "unknown",
        "retry",
    ]
    assert "SIMULATED" in run("demo").out


def test_simulate_is_seeded_and_about_as_hard_as_real_data(run, tmp_path):
    for name, seed in (("one", 3), ("same", 3), ("other", 4)):
        run("simulate", tmp_path / name, "--subjects", 14, "--seed", seed)
    one, same, other = ((tmp_path / name / "S02/retest/a.csv").read_bytes() for name in ("one", "same", "other"))
    assert one == same != other
    outcome = run("benchmark", tmp_path / "one", "--matcher", "pcc-sum", "--json").data
    assert outcome["simulated"] and 16 <= outcome["results"][0]["correct"] <= 26
    assert run("simulate", tmp_path / "one").status == 2


@pytest.fixture
def session(run, tmp_path):
    run("simulate", tmp_path / "set", "--subjects", 1)
    return tmp_path / "set/S01/test"


def test_quality_plots_and_exits_3_on_refusal(run, session, tmp_path):
    answer = run("quality", session, "--limit", "pcc_time=0.999", "--plot", tmp_path / "q.png")
    assert answer.status == 3 and "under the limit" in answer.out
    assert (tmp_path / "q.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "damage", [lambda text: "", lambda text: text[:9000], lambda text: text.replace(",0.0", ",nan", 1), None]
)
def test_bad_input_exits_2_and_changes_nothing(run, db, key, session, damage):
    file, before = session / "uh.csv", db.read_bytes()
    file.write_text(damage(file.read_text())) if damage else file.unlink()
    answer = run("enroll", "new", session, "--db", db, "--key-file", key, "--json")
    assert (answer.status, db.read_bytes()) == (2, before)
    assert "uh" in answer.data["error"] and "Hint:" in answer.err


def test_unknown_subjects_missing_secrets_and_unconfirmed_deletes_exit_2(run, db, key, session):
    for arguments, message in (
        (("verify", "nobody", session, "--key-file", key), "nobody is not enrolled"),
        (("subjects",), "BIOMETRIC_PASSPHRASE"),
        (("delete", "person-0", "--key-file", key), "--yes"),
    ):
        answer = run(*arguments, BIOMETRIC_DB=str(db))
        assert answer.status == 2 and message in answer.err


def test_help_loads_no_heavy_library():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "biometric", "--help"], capture_output=True, text=True, check=True
    )
    assert "typer" in loaded.stderr and "numpy" not in loaded.stderr


@pytest.mark.parametrize("words", [["verify"], ["init"], ["study", "init"]])
def test_the_program_offers_a_commands_options_as_the_whole_app_does(run, words):
    program = subprocess.run([sys.executable, "-m", "biometric", *words, "--help"], capture_output=True, check=True)
    flags = re.compile(r"^  (--[a-z0-9-]+)", re.MULTILINE)
    assert flags.findall(program.stdout.decode()) == flags.findall(run(*words, "--help").out) != []


def test_a_mistake_in_the_arguments_is_json_too(run):
    answer = run("verify", "S01", "probe", "--fmr", "abc", "--json")
    assert answer.status == 2 and "--fmr" in answer.data["error"]
