import asyncio
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from unittest.mock import Mock
from uuid import uuid4

import pytest
from fastapi import Response

from benchmarks.serving import upload
from biometric.service import repeats
from biometric.service.refusals import Refusal
from biometric.simulation.short_probes import split_session


def request(client, path, session=None):
    """A function that sends the same request, with the same key, each time."""
    key, files = {"Idempotency-Key": str(uuid4())}, upload(session) if session is not None else None
    return lambda client=client, path=path, files=files: client.post(f"/v1/{path}", files=files, headers=key)


def is_repeat(answer):
    assert ("idempotent-replayed" in answer.headers) == ("repeat" in answer.json())
    return "repeat" in answer.json()


def test_a_resent_request_gets_the_first_answer_and_counts_once(lab, visit, run):
    accept, reject = (request(lab.verifier, "subjects/person-0/verify", visit(number)) for number in (0, 60))
    before = len(lab.operator.get("/v1/log").json()["entries"])
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: accept(), range(4)))
    assert [answer.json()["decision"] for answer in answers] == ["accept"] * 4
    assert sorted(map(is_repeat, answers)) == [False, True, True, True]
    assert reject().json() | {"repeat": True} == reject().json()
    assert lab.operator.get("/v1/subjects/person-0").json()["rejections"] == 1
    assert len(lab.operator.get("/v1/log").json()["entries"]) == before + 2

    run("suspend", "person-7", *lab.access)
    assert is_repeat(accept()), "Someone else's suspension changes nothing."
    assert accept(client=lab.operator).json()["codes"] == ["copy"], "Another token has keys of its own."


def test_a_key_belongs_to_one_request(lab, visit):
    send = request(lab.operator, "subjects/person-1/verify", visit(1))
    assert send(files={"files": ("a.csv", b"")}).status_code == 400
    assert send().json()["decision"] == "accept", "An error does not use up the key."
    others = [{"files": upload(visit(1, 2))}, {"path": "subjects/person-2/verify"}]
    for other in [*others, {"path": "subjects/person-1/verify?plot=true"}]:
        assert (send(**other).status_code, send(**other).json()["codes"]) == (422, ["key-reused"])
    assert is_repeat(send(files=upload(visit(1))[::-1]))


def test_nothing_is_repeated_once_the_command_line_suspends_the_person(lab, visit, run):
    verify, identify = (request(lab.operator, path, visit(2)) for path in ("subjects/person-2/verify", "identify"))
    assert identify().json()["subject"] == "person-2" and verify().json()["decision"] == "accept"
    assert is_repeat(identify())
    run("suspend", "person-2", *lab.access)
    assert "person-2" not in identify().text
    run("restore", "person-2", *lab.access)
    assert verify().json()["codes"] == ["copy"]


def test_nothing_is_repeated_for_a_name_that_was_erased_and_given_to_another(lab, visit, run):
    enroll = request(lab.operator, "subjects/new/sessions?force=true", visit(40, 0))
    verify = request(lab.verifier, "subjects/new/verify", visit(40, noise=0.5))
    assert enroll().json() | {"repeat": True} == enroll().json()
    assert verify().json()["decision"] == "accept"
    run("delete", "new", "--yes", *lab.access)
    assert enroll().json()["codes"] == ["withdrawn"] and lab.operator.get("/v1/subjects/new").status_code == 404
    assert lab.operator.post("/v1/subjects/new/sessions?force=true", files=upload(visit(43, 0))).json()["enrolled"]
    assert verify().json()["decision"] == "reject" and enroll().status_code == 409


def test_repeats_do_not_tell_a_verifier_who_is_enrolled(lab, visit):
    sends = [request(lab.verifier, f"subjects/{name}/verify", visit(60)) for name in ("person-3", "absent")]
    assert [is_repeat(send()) for send in sends * 2] == [False, False, True, True]
    lab.operator.post("/v1/subjects/person-3/suspend")
    assert [is_repeat(send()) for send in sends] == [False, False]


def test_a_resent_block_is_added_once_and_an_accept_ends_with_a_suspension(lab, visit):
    start = request(lab.operator, "subjects/person-4/attempts")
    route = f"attempts/{start().json()['attempt']}"
    assert start().json()["attempt"] in route
    for number, block in enumerate(split_session(visit(4), 4), 1):
        send = request(lab.operator, f"{route}/blocks", block)
        assert send().json()["blocks"] == send().json()["blocks"] == number
        if send().json()["decision"] != "continue":
            break
    assert lab.operator.post(f"/v1/{route}/finish").json()["decision"] == "accept"
    lab.operator.post("/v1/subjects/person-4/suspend")
    assert send().status_code == lab.operator.post(f"/v1/{route}/finish").status_code == 409


@pytest.fixture
def store():
    """`ask(key)` gives the answer of the run that answered it, from a gallery in which nothing is withdrawn."""
    gallery = Mock(withdrawn_since=lambda *_: False, tokens=lambda: [{"id": "t", "expired": False}])
    kept, runs = repeats.Repeats(gallery), count(1)

    async def run():
        return Response(b'{"run":%d}' % next(runs)), repeats.Concerns([])

    async def ask(key):
        return int((await kept.answer("t", key, b"", run)).body[7:8])

    return gallery, ask


@pytest.mark.parametrize("limit, value", [("MOST_PER_TOKEN", 2), ("MOST_BYTES_PER_TOKEN", 20)])
def test_the_oldest_answer_makes_room(store, monkeypatch, limit, value):
    async def play():
        return [await store[1](key) for key in "abacba"]

    monkeypatch.setattr(repeats, limit, value)
    assert asyncio.run(play()) == [1, 2, 1, 3, 2, 4]


def test_an_answer_is_forgotten_when_its_time_is_up(store, monkeypatch):
    async def play():
        return [await store[1]("a"), await asyncio.sleep(0.01), await store[1]("a")]

    monkeypatch.setattr(repeats, "KEPT_S", 0)
    assert asyncio.run(play()) == [1, None, 2]


@pytest.mark.parametrize("tokens", [[], [{"id": "t", "expired": True}]], ids=["revoked", "expired"])
def test_a_token_that_ended_while_the_request_waited_gets_no_repeat(store, tokens):
    gallery, ask = store

    async def play():
        await ask("a")
        gallery.tokens = lambda: tokens
        await ask("a")

    with pytest.raises(Refusal, match="401"):
        asyncio.run(play())
