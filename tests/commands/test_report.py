import json
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import audit_log
from biometric.support import days


@pytest.fixture(scope="module")
def used(tmp_path_factory, _eight, key, visit):
    """Two accepts, a rejection and a retry at a booth in March 2040. One accept and a purge by command in April."""
    db = shutil.copy(_eight, tmp_path_factory.mktemp("used"))
    with ServedGallery.open(db, key_file=key) as gallery, pytest.MonkeyPatch.context() as patch:
        patch.setattr(days, "time", SimpleNamespace(time=datetime(2040, 3, 31, 23, 59).timestamp))
        earlier = audit_log.actor.set(booth := gallery.create_token("technician", "<b>booth</b>"))
        answers = [gallery.verify("person-1", probe) for probe in (visit(1), visit(2), visit(1, 2, noise=30))]
        with gallery.attempt("person-3") as attempt:
            attempt.add(visit(3))
            answers.append(attempt.finish())
        assert [answer.decision for answer in answers] == ["accept", "reject", "retry", "accept"]
        assert not gallery.enroll("person-9", visit(9, noise=30))
        audit_log.actor.reset(earlier)
        gallery.revoke_token(booth["id"])
        patch.setattr(days, "time", SimpleNamespace(time=datetime(2040, 4, 1).timestamp))
        assert gallery.verify("person-4", visit(4))
        gallery.consent("person-5", until="2040-03-01")
        gallery.purge()
    return db


@pytest.fixture
def report(run, used, key, tmp_path):
    db = shutil.copy(used, tmp_path)
    return lambda *options, command="report": run(command, "--db", db, "--key-file", key, *options)


def test_a_period_has_its_own_counts_and_a_revoked_token_keeps_its_name(report):
    march = report("--since", "2040-03-01", "--until", "2040-03-31", "--json").data
    assert march["by_token"] == {"<b>booth</b>": march["totals"]} and march["complete"]
    expected = {"attempts": 4, "accepted": 2, "rejected": 1, "retried": 1, "fta": 0.25, "enrolments": 1, "fte": 1}
    assert expected.items() <= march["totals"].items()
    assert march["totals"]["fta_causes"] == {"noisy": 1} and march["totals"]["time_to_decision"]["count"] == 1
    april = report("--since", "2040-04-01", "--json").data["by_token"]
    assert list(april) == ["(commands)"] and (april["(commands)"]["accepted"], april["(commands)"]["purged"]) == (1, 1)
    assert re.search(r"\(total\) +5 +3 +1 +1 +0 +20.0%", report().out)


def test_nothing_names_a_person_and_a_tokens_name_stays_text(report, tmp_path):
    answer = report("--html", tmp_path / "all.html", "--json")
    page = (tmp_path / "all.html").read_text("utf-8")
    assert "person-" not in page + json.dumps(answer.data) + report().out
    assert page.count("<img") == 3 and "&lt;b&gt;booth" in page and "<b>" not in page


def test_an_empty_period_says_so(report, tmp_path):
    assert "nothing to count" in report("--until", "2000-01-01", "--html", tmp_path / "none.html").out
    assert report("--until", "2000-01-01", "--json").data["totals"]["fta"] is None


def test_an_archive_is_missed_only_by_the_periods_that_it_may_touch(report, tmp_path):
    whole, archive = report("--json").data, tmp_path / "old.jsonl"
    report("--archive", archive, "--keep", 5, command="log")
    partial = report("--json", "--html", tmp_path / "part.html")
    assert (partial.status, partial.data["complete"], partial.data["totals"]["accepted"]) == (0, False, 1)
    assert "--with-archive FILE" in partial.err and "are archived" in (tmp_path / "part.html").read_text("utf-8")
    assert report("--with-archive", archive, "--json").data == whole


def test_a_period_after_the_archive_is_complete(run, db, key, tmp_path):
    run("log", "--db", db, "--key-file", key, "--archive", tmp_path / "old.jsonl", "--keep", 1)
    assert run("report", "--db", db, "--key-file", key, "--since", "2999-01-01", "--json").data["complete"]


def test_a_broken_chain_is_an_error_and_a_repair_leaves_a_warning(report, tmp_path):
    with closing(sqlite3.connect(tmp_path / "lab.db")) as file, file:
        file.execute("DELETE FROM records WHERE kind = 'log' AND number = 2")
    broken = report("--json")
    assert (broken.status, broken.data["intact"], broken.data["totals"]["enrolled"]) == (2, False, 7)
    assert "chain is broken" in broken.err
    report("--repair", command="doctor")
    assert "lost to damage: 1" in report().err
    assert report("--since", "2040-04-01", "--json").data["complete"]


@pytest.mark.parametrize("options", [("--since", "March"), ("--since", "2040-02-01", "--until", "2040-01-01")])
def test_bad_dates_are_refused(report, options):
    answer = report(*options)
    assert answer.status == 2 and "Hint:" in answer.err


def test_the_page_never_replaces_the_gallery(report, tmp_path):
    assert report("--html", tmp_path / "lab.db").status == 2
    assert report().status == 0


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("fixtures/*.db")), ids=lambda path: path.stem)
def test_galleries_of_older_releases_are_counted(run, path, tmp_path):
    access = ("--db", shutil.copy(path, tmp_path), "--json")
    if path.stem == "format-2-simulated-ffr":
        access += ("--with-archive", path.with_name("format-2-simulated-log.jsonl"))
    run = partial(run, BIOMETRIC_PASSPHRASE="simulated")
    actions = [entry["action"] for entry in run("log", *access).data["entries"]]
    totals = run("report", *access).data["totals"]
    assert (totals["enrolments"], totals["attempts"]) == (actions.count("enroll"), actions.count("verify"))
    assert totals["enrolments"]
