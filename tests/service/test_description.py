"""The OpenAPI description, held against our own server on loopback."""

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.specs.openapi import checks

from benchmarks.serving import upload
from biometric.service.refusals import STATUS

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def described(lab):
    """With every object closed, so that a key which is not described fails too."""
    found = lab.verifier.get("/openapi.json").json()
    for schema in found["components"]["schemas"].values():
        schema["additionalProperties"] = False
    return found


@pytest.fixture(scope="module")
def api(described):
    return schemathesis.openapi.from_dict(described)


def test_real_answers_fit_the_description(lab, described, visit):
    seen = set()

    def check(method, template, query="", session=None, client=lab.operator, status=200, key=None, **names):
        path = template.format(**{"subject": "person-1"} | names)
        files, headers = upload(session) if session is not None else None, {"Idempotency-Key": key} if key else {}
        answer = client.request(method, f"{path}?{query}", files=files, headers=headers)
        assert answer.status_code == status, answer.text
        content = described["paths"][template][method]["responses"][str(status)]["content"]
        schema = content[answer.headers["content-type"].split(";")[0]]["schema"]
        body = answer.text if schema.get("type") == "string" else answer.json()
        jsonschema_rs.validate(schema | {"components": described["components"]}, body)
        seen.add((method, template))
        return body

    person, attempt = "/v1/subjects/{subject}", "/v1/attempts/{attempt_id}"
    for day, client in enumerate((lab.operator, lab.verifier), 1):
        for _ in range(2):
            check("post", f"{person}/verify", "plot=true", visit(1, day), client, key="same")
        assert check("post", f"{person}/verify", "", visit(1, noise=30), client)["codes"]
        started = check("post", f"{person}/attempts", client=client)["attempt"]
        check("post", f"{attempt}/blocks", "plot=true", visit(1, day + 2), client, attempt_id=started)
        check("post", f"{attempt}/finish", client=client, attempt_id=started)
    for kind in ("attempt", "enrolment"):
        route = f"/v1/{kind}s/{{{kind}_id}}"
        own = {f"{kind}_id": check("post", f"{person}/{kind}s", "challenge=true")[kind]}
        for method, step in (("get", "/sound"), ("get", ""), ("post", "/blocks"), ("post", "/finish"), ("delete", "")):
            check(method, route + step, session=visit(1) if step == "/blocks" else None, **own)
    for session in (visit(1, 5), visit(1, noise=30)):
        check("post", "/v1/quality", "plot=true", session)
        check("post", "/v1/identify", "plot=true", session)
        check("post", f"{person}/sessions", "", session)
    for action, query in (
        ("suspend", ""),
        ("restore", ""),
        ("unlock", ""),
        ("confirm", "session=2"),
        ("consent", "until=2999-01-01"),
    ):
        check("post", f"{person}/{action}", query)
    for template in (person, "/v1/subjects", "/v1/log", "/v1/log.csv", "/v1/gallery", "/v1/booth", "/healthz"):
        check("get", template)
    assert check("post", f"{person}/verify", f"nonce={'n' * 16}", visit(3), subject="person-3")["receipt"]
    check("get", "/v1/receipts/{nonce}", nonce="n" * 16)
    check("get", "/.well-known/jwks.json")
    check("get", "/v1/subjects", "limit=2")
    check("get", "/v1/subjects", "falling=true")
    assert check("get", "/v1/scores/{subject}")["claims"]
    check("delete", person, "session=2")
    check("post", f"{person}/verify", "", visit(2), key="same", status=422)
    check("get", person, client=lab.verifier, status=403)
    check("get", person, client=lab.server.client(), status=401)
    assert seen == {(method, path) for path, methods in described["paths"].items() for method in methods}


def test_everything_is_described_and_every_example_is_valid(described):
    def is_valid(schema, value):
        return jsonschema_rs.is_valid(schema | {"components": described["components"]}, value)

    for name, model in described["components"]["schemas"].items():
        assert name == "Upload" or is_valid(model, model["examples"][0]), name
        for key, field in model["properties"].items():
            assert field.get("description"), (name, key)
    codes = set()
    for operation in (operation for methods in described["paths"].values() for operation in methods.values()):
        assert operation["description"] and all(own["description"] for own in operation.get("parameters", ()))
        for content in (own for response in operation["responses"].values() for own in response["content"].values()):
            for code, example in content.get("examples", {}).items():
                assert is_valid(content["schema"], example["value"])
                codes.add(code)
    assert codes == STATUS.keys() - {"method"}


def test_generated_requests_get_described_answers(lab, api):
    for operation in (result.ok() for result in api.get_all_operations()):
        modes = schemathesis.GenerationMode
        cases = operation.as_strategy(generation_mode=modes.POSITIVE)
        if operation.query or operation.body:
            cases |= operation.as_strategy(generation_mode=modes.NEGATIVE)

        @settings(max_examples=6, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(cases)
        def send(case):
            headers = {"Authorization": f"Bearer {lab.tokens['operator']}"}
            case.call_and_validate(lab.server.about["url"], headers=headers, checks=CHECKS)

        send()
