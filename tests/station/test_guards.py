"""Whom the station answers, whom it trusts, and what the command refuses."""

import ipaddress
import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from biometric.station.client import Client
from biometric.support.errors import BiometricError
from tests.station.booths import Desk, gallery_server


def test_only_its_own_page_is_answered_and_never_with_the_token(open_desk, served):
    desk = open_desk()
    http, claim = desk.http, {"kind": "verify", "subject": "person-1"}
    for headers in (
        {"Host": f"other.example:{http.base_url.port}"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert http.get("/api/state", headers=headers).status_code == 403
        assert http.post("/api/visit", json=claim, headers=headers).status_code == 403
    assert http.post("/api/visit", content=json.dumps(claim), headers={"Content-Type": "text/plain"}).status_code == 415
    assert "dba" in desk.refusal("level", dba="loud")
    assert desk.state()["visit"] is None
    for path in ("/", "/api/state"):
        answer = http.get(path)
        assert answer.status_code == 200 and served.tokens["technician"] not in f"{answer.headers}{answer.text}"


def test_another_site_may_open_the_page_in_a_tab_and_do_nothing_else(open_desk):
    http = open_desk().http

    def status(method="GET", path="/?subject=person-1", mode="navigate", dest="document", **more):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": mode, "Sec-Fetch-Dest": dest}
        return http.request(method, path, headers=headers | more).status_code

    assert status() == 200
    assert {status(dest=dest) for dest in ("iframe", "frame", "object", "embed")} == {403}
    assert status(mode="no-cors", dest="script") == status(mode="cors", dest="empty") == 403
    assert status(path="/api/state") == status("POST") == status("POST", "/api/stop") == 403
    assert status(Host=f"other.example:{http.base_url.port}") == 403


def write_certificate(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=gallery")
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate, pem = builder.add_extension(address, False).sign(key, hashes.SHA256()), serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(private)
    return folder / "cert.pem", folder / "key.pem"


def test_the_servers_certificate_and_its_name_are_checked(db, key, tmp_path):
    tls = write_certificate(tmp_path)
    with gallery_server(db, key, tls) as served:
        token = served.tokens["verifier"]
        assert Client(served.url, token, tls[0]).once("GET", "/booth", 30)["role"] == "verifier"
        for client in (Client(served.url, token), Client(served.url.replace("127.0.0.1", "localhost"), token, tls[0])):
            with pytest.raises(BiometricError, match="is not trusted"):
                client.once("GET", "/booth", 30)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://gallery.example", "unencrypted"),
        ("http://127.0.0.1.example", "unencrypted"),
        ("gallery.example:8000", "not a server's address"),
        ("https://gallery.example:port", "not a server's address"),
    ],
)
def test_an_unsafe_address_is_refused_before_any_request(url, cause):
    with pytest.raises(BiometricError, match=cause):
        Client(url, "token")


def test_the_command_says_what_is_wrong(run, served, tmp_path):
    (token := tmp_path / "token").write_text("bio_wrong\n")
    (empty := tmp_path / "empty").touch()
    given = ["--server", served.url, "--token-file", token]
    for options, cause in (
        ([], "needs a server and a token"),
        (["--demo", *given], "its own server"),
        (["--server", served.url, "--token-file", empty], "holds no token"),
        ([*given, "--source", tmp_path / "missing"], "is not a folder"),
        ([*given, "--source", tmp_path, "--pulses", "Aux"], "averaged already"),
        ([*given, "--source", "lsl:amp", "--axes", "samples"], "only --channel, --rate and --unit"),
        ([*given, "--source", tmp_path], "does not know that token"),
    ):
        result = run("station", "--port", 0, *options)
        assert result.status == 2 and cause in result.err


def test_the_demo_needs_only_the_serve_extra_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    without = "import sys; sys.modules.update(dict.fromkeys(['mne', 'mne_lsl', 'sounddevice', 'httpx']))"
    program = f"{without}; from biometric.commands import main; main()"
    command = [sys.executable, "-c", program, "station", "--demo", "--json", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
                desk = Desk(None, url, http)
                assert desk.state()["simulated"]
                desk.order("visit", kind="verify", subject="sim01")
                assert desk.until(lambda state: state["visit"]["blocks"])["visit"]["kept"] >= 112
        finally:
            process.terminate()
    assert process.returncode == 0 and not list(tmp_path.iterdir())
