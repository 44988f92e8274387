"""What a station uses: challenges, enrolment from blocks, and the technician's role. Everyone is simulated."""

from functools import partial

import pytest

from benchmarks.serving import upload
from biometric.gallery.requirements import Requirements
from tests.challenges import QUERY, heard_as_files


@pytest.fixture
def listener(visit):
    """Someone whose answer must be the same for every draw of the challenges.

    From two sub-averages, the blocks would inherit a chance spectrum of noise, which can pass for a wrong filter.
    """
    return partial(visit, repeats=32)


def play(client, route, session, most=100, noise=0.8):
    for _ in range(most):
        files = heard_as_files(client.get(f"{route}/sound").content, session, noise)
        answer = client.post(f"{route}/blocks", params=QUERY, files=files).json()
        if answer["decision"] != "continue":
            break
    return answer


def start(client, subject, kind="attempt"):
    return f"/v1/{kind}s/" + client.post(f"/v1/subjects/{subject}/{kind}s?challenge=true").json()[kind]


def test_a_technician_enrols_block_by_block_and_a_verifier_verifies(lab, listener):
    enrolled = play(lab.technician, start(lab.technician, "new", "enrolment"), listener(28, 0))
    assert (enrolled["decision"], enrolled["share"], enrolled["challenge"]) == ("enrolled", 1, True), enrolled
    answer = play(lab.verifier, route := start(lab.verifier, "new"), listener(28))
    assert (answer["decision"], answer["challenge"]) == ("accept", True) and "score" not in answer
    assert lab.verifier.get(route).json()["decision"] == lab.verifier.delete(route).json()["decision"] == "accept"


def test_a_cancelled_or_replayed_enrolment_stores_nothing(lab, visit):
    route = start(lab.technician, "nobody", "enrolment")
    assert play(lab.technician, route, visit(22, 0), most=1, noise=1)["blocks"] == 1
    assert lab.operator.get(route).status_code == 404
    old = heard_as_files(lab.technician.get(f"{route}/sound").content, visit(22, 0))
    assert lab.technician.delete(route).json()["codes"] == lab.technician.post(f"{route}/finish").json()["codes"]
    replayed = lab.technician.post(f"{start(lab.technician, 'nobody', 'enrolment')}/blocks", params=QUERY, files=old)
    assert (replayed.json()["decision"], replayed.json()["codes"]) == ("retry", ["challenge"])
    assert lab.operator.get("/v1/subjects/nobody").status_code == 404


def test_a_resent_block_counts_once_even_after_a_suspension(lab, visit):
    route = start(lab.verifier, "person-1")
    files = heard_as_files(lab.verifier.get(f"{route}/sound").content, visit(40), noise=1)
    request = {"params": QUERY, "files": files, "headers": {"Idempotency-Key": "block-1"}}
    first = lab.verifier.post(f"{route}/blocks", **request).json()
    for action in ("suspend", "restore"):
        lab.operator.post(f"/v1/subjects/person-7/{action}")
    assert first["decision"] == "continue"
    assert lab.verifier.post(f"{route}/blocks", **request).json() == first | {"repeat": True}


def test_neither_an_average_nor_a_files_own_events_meet_a_challenge(lab, visit):
    route = start(lab.verifier, "person-2")
    files = heard_as_files(lab.verifier.get(f"{route}/sound").content, visit(2))
    assert lab.verifier.post(f"{route}/blocks", params=QUERY | {"event": "a=1"}, files=files).status_code == 400
    answer = lab.verifier.post(f"{route}/blocks", files=upload(visit(2))).json()
    assert (answer["decision"], answer["codes"]) == ("retry", ["challenge"])


def test_a_token_can_require_a_challenge(lab, visit, listener, run):
    made = run("token", "create", "--role", "verifier", "--require-challenge", *lab.access, "--json").data
    with lab.server.client(made["token"]) as client:
        booth = client.get("/v1/booth").json()
        assert (booth["require_challenge"], booth["may_enrol"]) == (True, False)
        assert list(Requirements.from_json(booth["requirements"]).vowels()) == ["a", "aw", "uh", "oo"]
        for subject in ("person-4", "nobody"):
            assert client.post(f"/v1/subjects/{subject}/verify", files=upload(visit(4))).json()["codes"] == [
                "challenge"
            ]
            assert client.post(f"/v1/subjects/{subject}/attempts").json()["codes"] == ["challenge"]
        assert play(client, start(client, "person-4"), listener(4))["decision"] == "accept"


def test_a_technician_checks_enrols_and_verifies_but_sees_no_template(lab, visit):
    post = lab.technician.post
    assert post("/v1/quality", files=upload(visit(20, 0))).json()["passed"]
    assert post("/v1/subjects/other/sessions", files=upload(visit(20, 0))).json()["enrolled"]
    answer = post("/v1/subjects/other/verify?plot=true", files=upload(visit(20))).json()
    assert answer["decision"] == "accept" and "plot" not in answer


@pytest.mark.parametrize(
    "request_",
    [
        *(
            "DELETE /v1/subjects/person-0",
            "DELETE /v1/subjects/x%2Fv1%2Fattempts%2Fy",
            "GET /v1/log",
            "GET /v1/log.csv",
        ),
        *("GET /v1/subjects", "GET /v1/gallery", "POST /v1/identify", "POST /v1/subjects/person-0/unlock"),
        *("POST /v1/subjects/x/sessions?force=true", "POST /v1/subjects/x/sessions?allow_lookalike=true"),
    ],
)
def test_a_technician_may_do_no_more(lab, visit, request_):
    answer = lab.technician.request(*request_.split(), files=upload(visit(0)))
    assert (answer.status_code, answer.json()["codes"]) == (403, ["role"])


def test_a_verifier_cannot_enrol(lab):
    assert lab.verifier.post("/v1/subjects/x/enrolments").status_code == 403


def test_a_technician_does_not_learn_whom_a_session_is_like(lab, visit):
    answer = lab.technician.post("/v1/subjects/zz/sessions", files=upload(visit(1, 30)))
    assert answer.json()["codes"] == ["lookalike"] and "person-1" not in answer.text


def test_an_absurd_delay_is_bad_input(lab, visit):
    route = start(lab.verifier, "person-6")
    files = heard_as_files(lab.verifier.get(f"{route}/sound").content, visit(6))
    assert lab.verifier.post(f"{route}/blocks", params=QUERY | {"delay": 1e300}, files=files).status_code == 400
