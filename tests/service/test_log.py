"""Who did what, and for how long. Everyone is simulated."""

import csv
import getpass
import io
import time
from datetime import datetime

import pytest

from benchmarks.serving import upload
from biometric.gallery import visit as visit_module
from biometric.gallery.results import Log
from biometric.gallery.served import ServedGallery
from biometric.service import open_visits
from biometric.service.log_table import as_csv
from biometric.support import days


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_log_keeps_a_revoked_tokens_name_and_a_commands_account(lab, run, visit, tmp_path):
    made = run("token", "create", "--role", "operator", "--name", "booth 7", *lab.access, "--json").data
    client = lab.server.client(made["token"])
    client.post("/v1/quality", files=upload(visit(20, noise=30)))
    client.post("/v1/subjects/007/sessions", files=upload(visit(20, noise=30)))
    client.post("/v1/subjects/007/sessions?force=true", files=upload(visit(20, 0)))
    attempt = client.post("/v1/subjects/007/attempts").json()["attempt"]
    score = client.post(f"/v1/attempts/{attempt}/blocks", files=upload(visit(20))).json()["score"]
    run("token", "revoke", made["id"], *lab.access)
    run("backup", tmp_path / "copy.db", *lab.access)

    assert client.get("/v1/log").json()["error"] == "That token was revoked."
    *by_token, _, backup = lab.operator.get("/v1/log?last=7").json()["entries"]
    assert {(own["token_name"], own["account"]) for own in by_token} == {("booth 7", None)}
    assert (backup["action"], backup["token_name"], backup["account"].split()[0]) == ("backup", None, getpass.getuser())
    quality, refused, forced, _, claim = (own["details"] for own in by_token)
    assert (quality["outcome"], quality["cause"], refused["cause"]) == ("refused", "noisy", "noisy")
    assert forced["forced"] and claim["blocks"] == 1 and 0 <= claim["seconds"] < 120
    row = rows(lab.operator.get("/v1/log.csv?last=3").content)[0]
    assert (row["subject"], row["outcome"], float(row["score"]), row["chain"]) == ("'007", "accept", score, "intact")


@pytest.mark.parametrize(
    ("name", "is_marked"),
    [*((name, True) for name in ("007", "1e5", "1.10", "3/4", "2026-03-01", "MAR1", "true", "1" * 16, "=A1"))]
    + [(name, False) for name in ("S01", "1001", "García", "3a", "Martin 2")],
)
def test_names_stay_text_in_a_spreadsheet(name, is_marked):
    entry = {"number": 1, "time": "", "action": "enroll", "subject": name, "erased": False, "by": None, "details": {}}
    assert rows(as_csv(Log((entry,), ())))[0]["subject"] == "'" * is_marked + name


def test_the_table_says_when_the_chain_is_broken_or_archived():
    [row] = rows(as_csv(Log((), ("Log entry 12 is damaged or missing.",), archived=9)))
    assert row["chain"] == "broken: Log entry 12 is damaged or missing.; entries 1 to 9 are archived, and left out"


def test_the_log_is_filtered_by_whole_days(gallery, monkeypatch, run, db, key):
    for moment in ("02-28T23:59:59", "03-01T00:00:00", "03-31T23:59:59", "04-01T00:00:00"):
        monkeypatch.setattr(days, "now", datetime.fromisoformat(f"2030-{moment}").timestamp)
        gallery.unlock("person-1")
    march = {"since": "2030-03-01", "until": "2030-03-31"}
    assert [entry["number"] for entry in gallery.log(**march).entries] == [10, 11]
    assert [entry["number"] for entry in gallery.log(**march, last=1).entries] == [11]
    access = ["--db", db, "--key-file", key]
    assert len(run("log", "--since", "2030-03-01", "--json", *access).data["entries"]) == 3
    assert "swap" in run("log", "--since", "2030-03-02", "--until", "2030-03-01", *access).err


def test_an_attempt_that_nobody_comes_back_to_is_logged_as_expired(db, key, monkeypatch):
    monkeypatch.setattr(open_visits, "_SWEEP_S", 0.01)
    with ServedGallery.open(db, key_file=key) as gallery:
        open_visits.OpenVisits("attempt").start("token", lambda: gallery.attempt("person-1"))
        monkeypatch.setattr(visit_module, "_IDLE_S", -1)
        for _ in range(500):
            if (entry := gallery.log(last=1).entries[0])["action"] == "verify":
                break
            time.sleep(0.01)
        assert (entry["subject"], entry["details"]["cause"]) == ("person-1", "expired")


def test_a_refusal_says_what_is_wrong_with_the_token(lab):
    errors = [lab.server.client(token).get("/v1/log").json()["error"] for token in (None, "bio_wrong")]
    assert errors == ["No token was sent.", "This gallery does not know that token."]
