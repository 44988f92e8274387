"""What a request may hold, how long it may take to arrive, and what is believed or told about it."""

import json
import select
import socket
import time
from contextlib import contextmanager

import httpx
import pytest

from benchmarks.serving import serving, upload
from biometric.gallery.served import ServedGallery
from biometric.service import app, deadlines, middleware, server, uploads


@pytest.fixture
def local(db, key):
    """Starts a server in this process, and gives an operator's client."""

    @contextmanager
    def start():
        with ServedGallery.open(db, key_file=key) as gallery, server.listen("127.0.0.1", 0, False) as listener:
            port = listener.getsockname()[1]
            headers = {"Authorization": f"Bearer {gallery.create_token('operator')['token']}"}
            served = app.make_app(gallery, uploads.Uploads(f"test-{port}"), middleware.Limits(64, 10_000))
            client = httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60)
            with server.in_background(served, listener), client:
                yield client

    return start


def test_every_route_refuses_what_it_would_ignore_in_a_body(lab, visit):
    good, logged = upload(visit(1)), lab.operator.get("/v1/log").json()
    routes = [
        (method, path.format(subject="person-1", attempt_id="x", enrolment_id="x"))
        for path, methods in lab.operator.get("/openapi.json").json()["paths"].items()
        for method in methods.keys() - {"get"}
    ]
    assert len(routes) > 12
    for method, path in routes:
        for body, code, named in (
            ({"files": [("file", good[0][1])]}, "bad-input", "'file'"),
            ({"files": [*good, ("more", good[0][1])]}, "bad-input", "'more'"),
            ({"files": good, "data": {"rate": "8000"}}, "bad-parameter", "'rate'"),
            ({"data": {"session": "1"}}, "bad-parameter", "'session'"),
            ({"json": {"session": 1}}, "bad-input", "not a multipart form"),
        ):
            answer = lab.operator.request(method, path, **body)
            assert (answer.status_code, answer.json()["codes"]) == (400, [code]), path
            assert named in answer.json()["error"]
    assert lab.operator.get("/v1/log").json() == logged
    assert lab.operator.post("/v1/subjects/person-1/unlock", json={}).status_code == 200


def test_a_resent_request_is_checked_too(lab, visit):
    sent = {"url": "/v1/subjects/person-2/verify", "files": upload(visit(2)), "headers": {"Idempotency-Key": "k"}}
    assert lab.operator.post(**sent).status_code == 200
    assert lab.operator.post(**sent, data={"rate": "8000"}).json()["codes"] == ["bad-parameter"]


def _until_closed(client, start, drip):
    """Sends `start`, and then `drip` ten times a second. Gives all that was answered, once the server has hung up."""
    answer = b""
    with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:
        connection.sendall(start.encode())
        for _ in range(150):
            try:
                if not select.select([connection], [], [], 0.1)[0]:
                    connection.sendall(drip)
                elif part := connection.recv(65536):
                    answer += part
                else:
                    return answer
            except ConnectionError:
                return answer
    pytest.fail("The connection stayed open.")


def test_requests_that_stall_or_trickle_are_ended(local, monkeypatch):
    monkeypatch.setattr(deadlines, "WAIT_S", 0.5)
    line = "POST /v1/identify HTTP/1.1\r\nHost: lab\r\n"
    rest = "Content-Length: 9000000\r\nContent-Type: multipart/form-data; boundary=b\r\n\r\n"
    rest += '--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    with local() as client:
        token = f"Authorization: {client.headers['authorization']}\r\n"
        for extra, sent, drip in (("", "", b""), ("", "1" * 500_000, b"1"), ("Idempotency-Key: k\r\n", "", b"1")):
            head, body = _until_closed(client, line + token + extra + rest + sent, drip).split(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 408") and json.loads(body)["codes"] == ["timeout"]
        assert _until_closed(client, "", b"") == _until_closed(client, line + "X-Long: ", b"x") == b""
        assert _until_closed(client, line + rest, b"1").startswith(b"HTTP/1.1 401")
        second = "GET /healthz HTTP/1.1\r\nHost: lab\r\n\r\n" + line + "X-Long: "
        assert _until_closed(client, second, b"x").startswith(b"HTTP/1.1 200")


def test_a_steady_upload_and_a_slow_answer_may_outlast_the_wait(local, visit, monkeypatch):
    monkeypatch.setattr(deadlines, "WAIT_S", 1)
    monkeypatch.setattr(deadlines, "SLOWEST_BYTES_PER_S", 100)
    read = uploads.Uploads.read
    monkeypatch.setattr(uploads.Uploads, "read", lambda *given: time.sleep(1.2) or read(*given))
    whole = httpx.Request("POST", "http://127.0.0.1", files=upload(visit(1)))
    body = whole.read()

    def slowly():
        for start in range(0, len(body), step := len(body) // 15):
            time.sleep(0.1)
            yield body[start : start + step]

    with local() as client:
        answer = client.post("/v1/quality", content=slowly(), headers={"Content-Type": whole.headers["content-type"]})
    assert answer.json()["passed"]


@pytest.mark.parametrize(
    "failing", ["biometric.service.uploads.read_visit", "biometric.gallery.served.ServedGallery.identify"]
)
def test_a_lack_of_memory_is_explained(local, visit, monkeypatch, failing):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(failing, fail)
    with local() as client:
        answer = client.post("/v1/identify", files=upload(visit(1)))
        assert answer.status_code == 413 and "memory" in answer.json()["error"] and "shorter" in answer.json()["hint"]
        assert client.get("/healthz").is_success


@pytest.mark.parametrize(
    ("options", "believed"),
    [
        ("", False),
        ("--behind-proxy", True),
        ("--behind-proxy ::1 127.0.0.1", True),
        ("--behind-proxy 127.0.0.2", False),
    ],
)
def test_only_the_proxy_may_say_whose_request_it_is(db, key, options, believed):
    with serving(*options.split(), "--db", db, "--key-file", key, "--rate-limit", 1) as served:
        answers = [served.client().get("/v1/subjects", headers={"X-Forwarded-For": f"192.0.2.{n}"}) for n in (1, 2, 2)]
    assert [answer.status_code for answer in answers] == [401, 401 if believed else 429, 429]


def test_a_proxy_needs_its_flag_and_an_ip_address(run):
    assert "IPv4 or IPv6" in run("serve", "--behind-proxy", "*").err
    assert "--behind-proxy 10.0.0.5" in run("serve", "127.0.0.1").err


def test_no_span_is_made_of_a_request(local, monkeypatch):
    trace = pytest.importorskip("opentelemetry.trace")
    pytest.importorskip("fastapi.telemetry")
    spans = []

    class Tracer(trace.NoOpTracer):
        def start_span(self, name, *given, **options):
            spans.append(name)
            return super().start_span(name, *given, **options)

    class Provider(trace.TracerProvider):
        def get_tracer(self, *_, **__):
            return Tracer()

    def spans_of_a_request():
        with local() as client:
            assert client.get("/v1/subjects/person-1").is_success
        return spans

    monkeypatch.setattr(trace, "get_tracer_provider", Provider)
    assert spans_of_a_request() == []
    # With FastAPI's defaults, this provider does see spans.
    make = app.FastAPI
    monkeypatch.setattr(app, "FastAPI", lambda telemetry, **options: make(**options))
    assert spans_of_a_request()
