from urllib.parse import quote

from benchmarks.serving import upload
from biometric.simulation.short_probes import split_session


def start(client, subject):
    return f"/v1/attempts/{client.post(f'/v1/subjects/{quote(subject)}/attempts').json()['attempt']}"


def play(client, subject, session):
    """The answers to each block until the decision, and to `finish`."""
    route, answers = start(client, subject), []
    for block in split_session(session, 24):
        answers.append(client.post(f"{route}/blocks", files=upload(block), params={"plot": True}).json())
        if answers[-1]["decision"] != "continue":
            break
    return answers, client.post(f"{route}/finish").json()


def test_an_operator_sees_the_evidence_and_an_early_accept(lab, visit):
    answers, result = play(lab.operator, "person-1", visit(1))
    assert len(answers) < 24 and len(answers[-1].pop("plot")["overlays"]) == 4
    assert result == answers[-1] and result["decision"] == "accept" and result["score"] >= result["threshold"]
    assert lab.operator.post("/v1/subjects/nobody/attempts").status_code == 404


def test_a_verifier_sees_only_decisions(lab, visit):
    for subject, number, decision in (("person-2", 2, "accept"), ("person-3", 60, "reject"), ("absent", 60, "reject")):
        answers, result = play(lab.verifier, subject, visit(number))
        assert result["decision"] == decision
        for answer in (*answers, result):
            assert set(answer) == {"subject", "decision", "matcher", "reasons", "codes", "warnings", "record_next"}
            assert not answer["reasons"] and not answer["codes"]


def test_an_attempt_belongs_to_its_token(lab, visit):
    route = start(lab.verifier, "person-4")
    assert lab.operator.post(f"{route}/blocks", files=upload(visit(4))).status_code == 404
    assert lab.operator.post(f"{route}/finish").json() == lab.operator.post("/v1/attempts/none/finish").json()
    result = lab.verifier.post(f"{route}/finish").json()
    assert result["decision"] == "retry" and result["reasons"]
    assert lab.verifier.post(f"{route}/blocks", files=upload(visit(4))).json()["decision"] == "retry"


def test_a_bad_request_leaves_the_attempt_open(lab, visit):
    route, block = start(lab.operator, "person-5"), split_session(visit(5), 96)[0].only(["a"])
    assert lab.operator.post(f"{route}/blocks").status_code == 400
    assert lab.operator.post(f"{route}/blocks", files={"files": ("a.csv", b"no numbers")}).status_code == 400
    assert lab.operator.post(f"{route}/blocks", files=upload(block), params={"threshold": 0}).status_code == 400
    answer = lab.operator.post(f"{route}/blocks", files=upload(block), params={"plot": True}).json()
    assert (answer["decision"], answer["blocks"]) == ("continue", 1) and answer["record_next"] not in ("a", None)
    assert [overlay["stimulus"] for overlay in answer["plot"]["overlays"]] == ["a"]
