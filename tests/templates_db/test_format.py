"""Galleries that earlier releases wrote. All are simulated, and their secrets are no secret."""

import hashlib
import hmac
import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from biometric import Gallery, read_session
from tests import eeg

FIXTURES = Path(__file__).parents[1] / "fixtures"
PASSPHRASE, RECOVERY = "simulated", b"simulated fixture, recovery key: not a secret"
PROBES = dict(np.load(FIXTURES / "simulated-probes.npz"))  # sim2's: enrolled, accepted and new.


@pytest.fixture
def ffr(tmp_path):
    return shutil.copy(FIXTURES / "format-1-simulated-ffr.db", tmp_path)


def read_as_documented(path, slot_name):
    """Follows docs/format.md, with none of the product's code."""

    def unseal(key, sealed, context):
        return AESGCM(key).decrypt(sealed[1:13], sealed[13:], b"\x01" + context)

    with closing(sqlite3.connect(path)) as file:
        stored = dict(file.execute("SELECT * FROM slots"))[slot_name]
        rows = file.execute("SELECT * FROM records").fetchall()
    slot, records = json.loads(stored[32:]), {}
    salt, gallery = bytes.fromhex(slot["salt"]), bytes.fromhex(slot["gallery"])
    if slot["kdf"] == "argon2id":
        cost = {name: slot[name] for name in ("memory_cost", "iterations", "lanes")}
        wrapping = Argon2id(salt=salt, length=32, **cost).derive(PASSPHRASE.encode())
    else:
        wrapping = hmac.digest(salt, RECOVERY, "sha256")
    key = unseal(wrapping, bytes.fromhex(slot["key"]), gallery)
    for owner, kind, number, sealed in rows:
        plain = unseal(hmac.digest(key, b"records", "sha256"), sealed, gallery + owner + f"{kind}/{number}".encode())
        name = plain[2 : 2 + int.from_bytes(plain[:2], "little")]
        assert owner == hmac.digest(hmac.digest(key, b"subjects", "sha256"), name, "sha256")[:16]
        body = plain[2 + len(name) :]
        end = 4 + int.from_bytes(body[:4], "little")
        header = json.loads(body[4:end])
        record = records[name.decode(), kind, number] = header["fields"] | {"sha256": hashlib.sha256(body).hexdigest()}
        for array, dtype, shape in header["arrays"]:
            record[array] = np.frombuffer(body, dtype, np.prod(shape), end).reshape(shape)
            end += record[array].nbytes
    return records


@pytest.mark.parametrize("slot", ["main", "recovery"])
def test_the_documented_format_is_the_real_one(ffr, slot):
    with Gallery.open(ffr, passphrase=PASSPHRASE) as gallery:
        gallery.restore("sim5")  # So that some of it is written by today's code.
        gallery.compare(dict(zip(("a", "oo"), PROBES["enrolled"])))
    records = read_as_documented(ffr, slot)
    state, session = records["", "state", 0], records["sim2", "session", 1]
    assert session["responses"][1] == ["oo", 9606, 0, ["1"]] and (session["response1"] == PROBES["enrolled"][1]).all()
    log = [records["", "log", number] for number in range(state["log_length"])]
    assert [entry["previous"] for entry in log[1:]] + [state["log_head"]] == [entry["sha256"] for entry in log]
    page = (FIXTURES.parents[1] / "docs/format.md").read_text("utf-8")
    assert len(kinds := {kind for _, kind, _ in records}) == 9 and all(f"| `{kind}` |" in page for kind in kinds)


def test_format_1_opens_whole(ffr, run, tmp_path):
    (key := tmp_path / "recovery.key").write_bytes(RECOVERY + b"\n")
    with Gallery.open(ffr, key_file=key) as gallery:
        people = {p["subject"]: (len(p["sessions"]), p["rejections"], p["suspended"]) for p in gallery.subjects()}
        assert people == dict.fromkeys(["Zoë 007", "sim2", "sim4"], (1, 0, False)) | {
            "sim1": (2, 0, False),
            "sim3": (1, 1, False),
            "sim5": (1, 0, True),
        }
        assert gallery.doctor() and len(gallery.log().entries) == 16 and gallery.configure()["background"] == 1
        answers = {name: gallery.verify("sim2", dict(zip(("a", "oo"), data))) for name, data in PROBES.items()}
        assert answers.pop("new") and all("is a copy" in answer.reasons[0] for answer in answers.values())
        gallery.configure(matcher="pcc-time")
        assert gallery.compare(dict(zip(("a", "oo"), PROBES["enrolled"])))[0].raw_score == pytest.approx(1)
    [token] = run("token", "list", "--db", ffr, "--key-file", key, "--json").data["tokens"]
    assert (token["role"], token["name"]) == ("verifier", "booth")


def test_format_1_opens_with_eeg(tmp_path):
    with Gallery.open(shutil.copy(FIXTURES / "format-1-simulated-eeg.db", tmp_path), passphrase=PASSPHRASE) as gallery:
        gallery.export("sim1", tmp_path / "out")
        session = read_session(tmp_path / "out/session-1")
        assert gallery.doctor() and gallery.compare(session)[0].subject == "sim1"
    assert session.recordings[0].read()[:, 0] == pytest.approx([6.535227, -6.040894, -1.836967, -6.829746], abs=1e-5)


def test_format_2_opens_whole(tmp_path):
    with Gallery.open(shutil.copy(FIXTURES / "format-2-simulated-ffr.db", tmp_path), passphrase=PASSPHRASE) as gallery:
        people = {p["subject"]: (p["held"], p["rejections"], p["atypical_tries"]) for p in gallery.subjects()}
        assert len(people) == 7 and gallery.doctor()
        assert (people["sim1"], people["sim3"], people["sim4"]) == (([2], 0, 0), ([], 1, 0), ([], 0, 1))
        assert [p["subject"] for p in gallery.subjects() if p["suspended"]] == ["sim5"]
        log = gallery.log(archives=[FIXTURES / "format-2-simulated-log.jsonl"])
        assert log and (len(log.entries), len(gallery.log().entries)) == (20, 6)
        answers = {name: gallery.verify("sim2", dict(zip(("a", "oo"), data))) for name, data in PROBES.items()}
        assert answers.pop("new") and all(answer.codes == ("copy",) for answer in answers.values())


def test_an_ffr_gallery_of_0_2_0_opens_whole_and_decides(tmp_path):
    """The scores are those that 0.2.0 gave."""
    path = shutil.copy(FIXTURES / "format-2-simulated-ffr-0.2.0.db", tmp_path)
    probes = {name: dict(zip(("a", "oo"), data)) for name, data in PROBES.items()}
    with Gallery.open(path, passphrase=PASSPHRASE) as gallery:
        people = {p["subject"]: (len(p["sessions"]), p["rejections"], p["suspended"]) for p in gallery.subjects()}
        assert people == dict.fromkeys(["Zoë 007", "sim2", "sim4", "sim6"], (1, 0, False)) | {
            "sim1": (2, 0, False),
            "sim3": (1, 1, False),
            "sim5": (1, 0, True),
        }
        assert gallery.doctor() and gallery.doctor().records == 35 and len(gallery.log().entries) == 14
        assert gallery.verify("sim1", probes["new"]).codes == ("score",)
        assert gallery.verify("sim2", probes["accepted"]).codes == ("copy",)
        found = gallery.identify(probes["new"])
        # 0.2.0 gave 28.25. The model has been revised since, and keeps the scale of its scores to within 5%.
        assert (found.subject, found.score) == ("sim2", pytest.approx(28.25, rel=0.05))
        gallery.delete("sim2")
        assert gallery.doctor() and not gallery.identify(probes["new"])


def test_an_eeg_gallery_of_0_2_0_opens_whole_and_decides(tmp_path):
    """The decisions are those that 0.2.0 gave. Its score was 0.887, from a model that is rebuilt on opening."""
    path = shutil.copy(FIXTURES / "format-2-simulated-eeg-0.2.0.db", tmp_path)
    probes = {person: eeg.session(person, day=1, seconds=20) for person in (0, 1, 3, 4, 50)}
    with Gallery.open(path, passphrase=PASSPHRASE) as gallery:
        assert [person["subject"] for person in gallery.subjects()] == [f"sim{number}" for number in range(7)]
        assert gallery.doctor() and gallery.doctor().records == 28 and len(gallery.log().entries) == 8
        assert gallery.verify("sim0", probes[0]).codes == ("copy",)
        assert (owner := gallery.verify("sim1", probes[1])) and owner.score == pytest.approx(0.790, abs=0.001)
        assert gallery.verify("sim2", probes[3]).codes == ("score",)
        assert [gallery.identify(probes[person]).subject for person in (4, 50)] == ["sim4", None]


def test_format_2_is_as_documented():
    records = read_as_documented(FIXTURES / "format-2-simulated-ffr.db", "main")
    state = records["", "state", 0]
    assert [(own["first"], own["count"]) for own in state["archives"]] == [(0, 14)]
    assert [token.get("expires") for token in state["tokens"]] == [None, "2026-12-25T14:37:32+00:00"]
    digest = hmac.digest(bytes.fromhex(state["name_key"]), b"nobody", "sha256")[:16]
    assert records["", "unknown", digest[0] % 64][digest.hex()]["rejections"] == 2


def test_format_1_is_migrated_only_when_it_is_written_to(ffr, monkeypatch):
    def version():
        with closing(sqlite3.connect(ffr)) as file:
            return file.execute("PRAGMA user_version").fetchone()[0]

    probe = dict(zip(("a", "oo"), PROBES["new"]))
    with Gallery.open(ffr, passphrase=PASSPHRASE) as gallery:
        with monkeypatch.context() as patch:
            patch.setattr(os, "access", lambda *_: False)  # As for a read-only copy.
            read_only = gallery.compare(probe)
        assert gallery.doctor() and version() == 1
        assert gallery.compare(probe) == read_only and version() == 3


@pytest.mark.parametrize("command", ["compare", "identify"])
def test_a_migration_is_told_once(ffr, run, tmp_path, command):
    (key := tmp_path / "recovery.key").write_bytes(RECOVERY)
    with Gallery.open(shutil.copy(ffr, tmp_path / "other.db"), key_file=key) as gallery:
        gallery.export("sim2", tmp_path / "out")
    for expected in (1, 0):
        answer = run(command, tmp_path / "out/session-1", "--db", ffr, "--key-file", key, "--json")
        assert sum("migrated from format 1 to format 3" in text for text in answer.data["warnings"]) == expected


def test_format_3_opens_whole_and_is_as_documented(tmp_path):
    path = shutil.copy(FIXTURES / "format-3-simulated-ffr.db", tmp_path)
    records = read_as_documented(path, "main")
    state, person = records["", "state", 0], records["sim1", "person", 0]
    assert (state["adapt"], state["require_challenge"], len(state["revoked_tokens"])) == (True, True, 1)
    assert [(own["role"], own["require_challenge"]) for own in state["tokens"]] == [("technician", True)]
    assert (person["consent"]["form"], person["learnt_dates"]) == ("Form A", ["2026-03-02"])
    digest = hmac.digest(bytes.fromhex(state["name_key"]), b"nonce\0a-simulated-nonce", "sha256")
    assert records["", "nonce", int.from_bytes(digest[:8]) >> 1]["slot"] == person["slot"]
    assert len(bytes.fromhex(records["", "signing", 0]["seed"])) == 32
    with Gallery.open(path, passphrase=PASSPHRASE) as gallery:
        assert gallery.doctor() and gallery.log() and gallery.log().entries[0]["account"] == "lab"
        assert [own["learnt"] for own in gallery.subjects()] == [[], [2], [], [], [], [], []]
        assert gallery.purge() == ["sim5"]
