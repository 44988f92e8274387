import csv
import gzip
import io
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import pytest

from benchmarks.serving import upload
from biometric import Gallery
from biometric.gallery.served import ServedGallery
from biometric.readers.writing import write_session

ODD = "<b>x</b>'\"=1+1"


def verify(client, subject, session, **query):
    return client.post(f"/v1/subjects/{quote(subject, safe='')}/verify", files=upload(session), params=query)


def test_answers_are_the_command_lines(lab, run, visit, tmp_path):
    write_session(visit(1), tmp_path)
    for name, access in (("identify", lab.access), ("quality", ["--f0", 100])):
        assert (
            lab.operator.post(f"/v1/{name}", files=upload(visit(1))).json()
            == run(name, tmp_path, *access, "--json").data
        )
    rejected = run("verify", "person-0", tmp_path, *lab.access, "--json").data
    assert verify(lab.operator, "person-0", visit(1)).json() == rejected and rejected["decision"] == "reject"
    for name in ("subjects", "log"):
        assert lab.operator.get(f"/v1/{name}").json() == run(name, *lab.access, "--json").data
    assert verify(lab.operator, "nobody", visit(1)).status_code == 404


@pytest.mark.parametrize("name, number", [(ODD, 40), ("=1+1", 43), ("a/verify", 42)])
def test_a_name_stays_text_from_enrolment_to_erasure(lab, visit, name, number):
    path = f"/v1/subjects/{quote(name, safe='')}"
    answer = lab.operator.post(f"{path}/sessions", files=upload(visit(number, 0)), params={"force": True}).json()
    assert (answer["subject"], answer["enrolled"]) == (name, True)
    assert verify(lab.verifier, name, visit(number, noise=0.5)).json()["decision"] == "accept"
    rows = list(csv.DictReader(io.StringIO(lab.operator.get("/v1/log.csv").content.decode("utf-8-sig"))))
    assert rows[-1]["subject"] == name.replace("=", "'=", name[0] == "=") and rows[-1]["by"].startswith("verifier ")
    assert name not in [person["subject"] for person in lab.operator.delete(path).json()["subjects"]]
    assert name not in [entry["subject"] for entry in lab.operator.get("/v1/log").json()["entries"]]


def test_every_route_needs_a_token_and_its_role(lab):
    features = lab.operator.get("/openapi.json").json()["paths"]
    routes = [(method, re.sub("{.*}", "person-7", path)) for path in features for method in features[path]]
    routes = [route for route in routes if route[1] not in ("/healthz", "/.well-known/jwks.json")]
    routes += [("get", "/openapi.json"), ("get", "/nowhere")]
    assert ("delete", "/v1/subjects/person-7") in routes
    nobody, before = lab.server.client(), Path(lab.db).read_bytes()
    for header in ("Bearer", f"Basic {lab.tokens['operator']}", b"Bearer \xff"):
        assert nobody.get("/v1/subjects", headers={"Authorization": header}).status_code == 401
    for method, path in routes:
        for headers in ({}, {"Authorization": "Bearer bio_wrong"}):
            assert nobody.request(method, path, headers=headers).status_code == 401
        expected = {"verify": 400, "attempts": 200, "booth": 200, "openapi.json": 200}.get(path.split("/")[-1], 403)
        expected = 404 if path.startswith("/v1/attempts/") else 400 if "/receipts/" in path else expected
        assert lab.verifier.request(method, path).status_code == expected
    assert lab.verifier.delete("/v1/subjects/person-7/verify").status_code == 403
    assert Path(lab.db).read_bytes() == before
    assert nobody.get("/healthz").json() == {"status": "ok"} and "person-" not in nobody.get("/").text


def test_a_token_is_shown_once_and_revoked_at_once(lab, run, key):
    made = run("token", "create", "--role", "operator", "--name", "booth 2", *lab.access, "--json").data
    client, listed = lab.server.client(made["token"]), run("token", "list", *lab.access)
    assert client.get("/v1/subjects").status_code == 200 and "booth 2" in listed.out and made["token"] not in listed.out
    with Gallery.open(lab.db, key_file=key) as gallery, gallery._transaction():
        assert not any(made["token"].encode() in record.data for record in gallery._repository.store.scan())
    assert [run("token", "revoke", made["id"], *lab.access).status for _ in range(2)] == [0, 2]
    assert client.get("/v1/subjects").status_code == 401
    assert run("token", "create", "--role", "root", *lab.access).status == 2


def test_a_token_ends_when_it_expires(lab, run, key):
    made = run("token", "create", "--role", "operator", "--expires-in", 1.5, *lab.access, "--json").data
    lifetime = datetime.fromisoformat(made["expires"]) - datetime.fromisoformat(made["created"])
    assert lifetime.total_seconds() == pytest.approx(36 * 3600, abs=5)
    client = lab.server.client(made["token"])
    assert client.get("/v1/gallery").status_code == 200

    with ServedGallery.open(lab.db, key_file=key) as gallery, gallery._transaction(write=True):
        past = gallery._repository.state.tokens[-1]["expires"] = (datetime.now(UTC) - timedelta(seconds=1)).isoformat()
    assert client.get("/v1/gallery").status_code == 401
    listed = run("token", "list", *lab.access, "--json").data["tokens"]
    assert [(token["expires"], token["expired"]) for token in listed] == [(None, False)] * 3 + [(past, True)]
    table = run("token", "list", *lab.access).out
    assert (table.count("never"), table.count("(expired)")) == (3, 1)


@pytest.mark.parametrize("days", ["0", "-1", "nan", "inf", "1e9"])
def test_an_impossible_lifetime_is_refused(run, db, key, days):
    answer = run("token", "create", "--role", "verifier", f"--expires-in={days}", "--db", db, "--key-file", key)
    assert answer.status == 2 and "A token cannot expire in" in answer.err


def test_a_verifier_cannot_tell_who_is_enrolled(lab, visit):
    probes = [visit(60, noise=30), visit(60).only(["a"]), *(visit(60, day) for day in range(1, 7))]

    def seen(subject):
        answers = [verify(lab.verifier, subject, probe, plot=True) for probe in probes]
        return [(a.status_code, a.headers["content-length"], a.text.replace(subject, "")) for a in answers], answers

    (real, answers), (unknown, _) = seen("person-2"), seen("absent-2")
    assert real == unknown
    assert [a.json().get("decision") for a in answers] == ["retry", None, *["reject"] * 5, "locked"]
    assert answers[0].json()["reasons"] and not any(a.json()["reasons"] for a in answers[2:])
    assert not {"score", "threshold", "stranger_chance", "plot"} & {key for a in answers for key in a.json()}
    lab.operator.post("/v1/subjects/person-2/unlock")
    assert verify(lab.verifier, "person-2", visit(2)).json()["decision"] == "accept"


def test_the_guards_hold_under_parallel_requests(lab, visit):
    with ThreadPoolExecutor(12) as pool:
        copies = pool.map(lambda _: verify(lab.verifier, "person-7", visit(7)).json()["decision"], range(5))
        assert sorted(copies) == ["accept"] + ["reject"] * 4
        tries = pool.map(lambda day: verify(lab.verifier, "person-4", visit(60, day)).json()["decision"], range(1, 13))
        assert sorted(tries) == ["locked"] * 7 + ["reject"] * 5


def test_other_sites_are_refused(lab):
    for headers in ({"Origin": "https://example.invalid"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert lab.operator.get("/v1/subjects", headers=headers).status_code == 403
    own = lab.operator.get("/v1/subjects", headers={"Origin": lab.server.about["url"]})
    assert own.status_code == 200 and "set-cookie" not in own.headers and own.headers["cache-control"] == "no-store"


def test_a_session_may_come_in_folders_packed_and_with_strays(lab, visit):
    files = upload(visit(5))
    dressed = [("files", (f"C:/lab/retest/{name}.gz", gzip.compress(data))) for _, (name, data) in files]
    dressed.append(("files", ("C:/lab/retest/notes.docx", b"PK\x03\x04")))
    plain, other = (lab.operator.post("/v1/quality", files=given).json() for given in (files, dressed))
    assert plain == other and plain["passed"]
    lone = lab.operator.post("/v1/quality", files=[("files", (f"ee/{k}.csv", files[k][1][1])) for k in (1, 2)]).json()
    assert list(lone["stimuli"]) == ["ee"] and "does not fit the gallery" in lone["warnings"][0]


def test_a_header_and_its_data_file_travel_together(lab, shared):
    header = max(shared("formats").rglob("*.vhdr"), key=lambda path: path.with_suffix(".eeg").stat().st_size)
    files = [("files", (path.name, path.read_bytes())) for path in header.parent.glob(f"{header.stem}.*")]
    answer = lab.operator.post("/v1/quality", files=files)
    assert answer.json()["protocol"]["recordings"]
    # The same data file, named where it really lies on the server, is out of reach.
    text = re.sub(rb"DataFile=.*", b"DataFile=" + bytes(header.with_suffix(".eeg")), header.read_bytes())
    assert "not beside it" in lab.operator.post("/v1/quality", files={"files": (header.name, text)}).json()["error"]
    assert not list(lab.scratch.iterdir())


@pytest.mark.parametrize(
    "files, message",
    [
        ([("../a.csv", b"1")], "cannot be a file's name"),
        ([("a" * 300, b"1")], "cannot be a file's name"),
        ([("a.csv", b"1"), ("a.csv", b"1")], "has a.csv twice"),
        ([("a", b"1"), ("a/1.csv", b"1")], "twice"),
        ([("a.csv", b"1"), ("b/c/d.csv", b"1")], "folders of folders"),
        ([("a.csv", b"")], "a.csv is empty"),
        ([(f"{k}.csv", b"1") for k in range(129)], "over 128 files"),
        ([(f"{k}.gz", gzip.compress(bytes(1 << 20)) * 150) for k in range(2)], "once unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_upload_is_explained_and_not_kept(lab, files, message):
    answer = lab.verifier.post("/v1/subjects/person-6/verify", files=[("files", file) for file in files])
    assert answer.status_code == 400 and message in answer.json()["error"] and answer.json()["hint"]
    assert str(lab.scratch) not in answer.text and not list(lab.scratch.iterdir())


def test_the_size_limit_holds_with_or_without_a_declared_length(lab):
    head = b'--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    chunks, kind = [head, *[bytes(1 << 20)] * 5], {"Content-Type": "multipart/form-data; boundary=b"}
    for content in (b"".join(chunks), iter(chunks)):
        answer = lab.operator.post("/v1/quality", content=content, headers=kind)
        assert (answer.status_code, answer.json()["error"]) == (413, "The upload is over 4 MiB.")


def test_a_mistyped_parameter_erases_nobody(lab):
    answer = lab.operator.delete("/v1/subjects/person-1?sessions=2")
    assert (answer.status_code, answer.json()["hint"]) == (400, "this route takes session, learnt, list, version.")
    assert "person-1" in [person["subject"] for person in lab.operator.get("/v1/subjects").json()["subjects"]]


def test_a_query_takes_lists_as_the_command_line_does(lab, visit):
    assert list(lab.operator.post("/v1/quality?stimulus=a,oo", files=upload(visit(5))).json()["stimuli"]) == ["a", "oo"]


def test_a_file_named_like_a_flag_keeps_its_name(lab):
    name = "add --force. --rate `biometric subjects`.txt"
    error = lab.operator.post("/v1/quality", files={"files": (name, b"1\n2\n3\n" * 300)}).json()
    assert error["error"].startswith(f"{name} has no time column")


def test_hints_name_query_parameters(lab, visit):
    error = lab.verifier.post("/v1/subjects/person-6/verify", files={"files": ("a.txt", b"1\n2\n3\n" * 300)}).json()
    assert (error["hint"], error["codes"]) == ("give it with the query parameter `rate`.", ["bad-input"])
    refused = lab.operator.post("/v1/subjects/twin/sessions", files=upload(visit(6, noise=0.5))).json()
    assert refused["codes"] == ["lookalike"] and "`allow_lookalike=true`" in refused["reasons"][0]


def test_a_verifier_gets_no_hint_of_a_similar_name(lab, visit):
    for answer in (verify(lab.verifier, "PERSON-6", visit(6)), lab.verifier.post("/v1/subjects/PERSON-6/attempts")):
        assert answer.status_code == 200 and "person-6" not in answer.text


def test_a_wrong_method_is_told_the_right_ones(lab):
    for method, path, allowed in (("GET", "person-1/verify", "POST"), ("PUT", "person-1", "GET, DELETE")):
        answer = lab.operator.request(method, f"/v1/subjects/{path}")
        assert (answer.status_code, answer.headers["allow"]) == (405, allowed)
    assert lab.operator.get("/v1/subjects/person-1%2Fverify").json()["codes"] == ["unknown-subject"]
