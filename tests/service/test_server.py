import ipaddress
import socket
import sqlite3
import ssl
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.serving import serving, upload


@pytest.fixture
def access(db, key):
    return ["--db", db, "--key-file", key]


@pytest.fixture
def token(run, access):
    return lambda role="operator": run("token", "create", "--role", role, *access, "--json").data["token"]


def test_acknowledged_enrolments_outlive_a_kill(access, token, visit, run, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    operator, acknowledged = token(), []
    with serving(*access) as server, suppress(httpx.TransportError):
        client = server.client(operator)
        for number in range(100, 400):
            if number == 105:
                threading.Timer(0.1, server.process.kill).start()
            answer = client.post(f"/v1/subjects/n{number}/sessions?force=true", files=upload(visit(number, 0)))
            acknowledged.append(answer.json()["subject"])
    port = httpx.URL(server.about["url"]).port
    (left := tmp_path / f"biometric-upload-127.0.0.1-{port}-left").mkdir()
    with serving(*access, "--port", port) as server:
        found = {person["subject"] for person in server.client(operator).get("/v1/subjects").json()["subjects"]}
    assert 5 <= len(acknowledged) < 300 and found >= set(acknowledged) and not left.exists()
    assert server.process.returncode == 0 and run("doctor", *access).status == 0


def test_each_token_has_its_own_rate_limit_and_so_have_requests_without_one(access, token):
    with serving(*access, "--rate-limit", 3) as server:
        one, other = server.client(token()), server.client(token())
        refused = [server.client(wrong).get("/v1/subjects") for wrong in (None, "bio_a", "bio_b", "bio_c", None)]
        assert [answer.status_code for answer in refused] == [401, 401, 401, 429, 429]
        assert 1 <= int(refused[-1].headers["retry-after"]) <= 20 and server.client().get("/healthz").is_success
        answers = [one.get("/v1/subjects") for _ in range(4)]
        assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
        assert 1 <= int(answers[-1].headers["retry-after"]) <= 20 and other.get("/v1/subjects").status_code == 200


def test_damage_denies_and_tells_only_the_operator(access, token, db, visit):
    with serving(*access) as server, closing(sqlite3.connect(db)) as file, file:
        clients = server.client(token()), server.client(token("verifier"))
        file.execute("UPDATE records SET sealed = zeroblob(64) WHERE kind = 'session'").connection.commit()
        told, untold = (client.post("/v1/subjects/person-1/verify", files=upload(visit(1))) for client in clients)
    assert told.status_code == untold.status_code == 500
    assert "doctor" in told.text and "lab.db" not in untold.text and str(db.parent) not in told.text


def test_what_cannot_be_served_says_why(run, access, key, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in run("serve", *access, "--port", taken.getsockname()[1]).err
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("It listened."))
    assert "would cross the network unencrypted" in run("serve", *access, "--host", "0.0.0.0").err
    assert "needs a certificate and its key" in run("serve", *access, "--tls-cert", key).err
    assert "Cannot use" in run("serve", *access, "--tls-cert", key, "--tls-key", key).err


def test_tls(access, tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem, plain = serialization.Encoding.PEM, (serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    certificate = builder.add_extension(address, False).sign(key, hashes.SHA256()).public_bytes(pem)
    (both := tmp_path / "both.pem").write_bytes(certificate + key.private_bytes(pem, *plain))
    with serving(*access, "--tls-cert", both, "--tls-key", both) as server:
        answer = server.client(verify=ssl.create_default_context(cadata=certificate.decode())).get("/healthz")
    assert answer.url.scheme == "https" and answer.status_code == 200


def test_the_demo_has_samples_and_leaves_nothing():
    with serving("--demo") as server:
        client, decisions = server.client(server.about["token"]), []
        for name in ("sim01", "sim01", "sim03", "stranger", "noisy"):
            files = [("files", file) for file in client.get(f"/v1/samples/{name}").json().items()]
            decisions.append(client.post("/v1/subjects/sim01/verify", files=files).json()["decision"])
        assert Path(server.about["samples"], "sim01", "a.csv").exists()
    assert decisions == ["accept", "accept", "reject", "reject", "retry"] and not Path(server.about["samples"]).exists()
