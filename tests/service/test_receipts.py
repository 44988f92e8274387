"""Receipts, checked with PyJWT as a stock library. Everyone is simulated."""

import base64
import json
import re
import secrets
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest

from benchmarks.serving import upload
from biometric.gallery.decisions.claimants import Terms
from biometric.gallery.served import ServedGallery
from biometric.service.routes.receipts import receipt_for
from biometric.support import days
from tests.challenges import QUERY, heard_as_files


def verify(lab, number, probe, nonce):
    return lab.verifier.post(f"/v1/subjects/person-{number}/verify", params={"nonce": nonce}, files=upload(probe))


def decode(lab, receipt):
    keys = jwt.PyJWKSet.from_dict(lab.server.client().get("/.well-known/jwks.json").json())
    return jwt.decode(receipt, keys[jwt.get_unverified_header(receipt)["kid"]], algorithms=["EdDSA"])


def test_only_an_accept_has_a_receipt_and_a_nonce_has_only_one(lab, visit):
    nonce = secrets.token_urlsafe(16)
    assert "receipt" not in verify(lab, 2, visit(40), nonce).json()
    assert "receipt" not in verify(lab, 2, visit(2, noise=30), nonce).json()
    assert lab.verifier.get(f"/v1/receipts/{nonce}").json()["codes"] == ["no-receipt"]
    begun = lab.verifier.post("/v1/subjects/person-3/attempts", params={"nonce": nonce}).json()["attempt"]

    receipt = verify(lab, 2, visit(2), nonce).json()["receipt"]
    claims = decode(lab, receipt)
    assert claims == {
        "sub": "person-2",
        "nonce": nonce,
        "iat": claims["iat"],
        "exp": claims["iat"] + 300,
        "challenge": False,
    }
    assert claims["iat"] == pytest.approx(time.time(), abs=60)
    assert lab.technician.get(f"/v1/receipts/{nonce}").json() == {"receipt": receipt}
    assert lab.server.client().get(f"/v1/receipts/{nonce}").status_code == 401

    for again in (verify(lab, 2, visit(2, 2), nonce), lab.verifier.post(f"/v1/subjects/x/attempts?nonce={nonce}")):
        assert (again.status_code, again.json()["codes"]) == (409, ["nonce-used"])
    late = lab.verifier.post(f"/v1/attempts/{begun}/blocks", files=upload(visit(3))).json()
    assert (late["decision"], late["codes"]) == ("retry", ["nonce"]) and "receipt" not in late

    head, _, signature = receipt.split(".")
    body = base64.urlsafe_b64encode(json.dumps(claims | {"sub": "person-3"}).encode()).decode().rstrip("=")
    with pytest.raises(jwt.InvalidSignatureError):
        decode(lab, f"{head}.{body}.{signature}")


@pytest.mark.parametrize("nonce", ["short", "x" * 129, "sixteen or more, with spaces", "x" * 16 + "\n"])
def test_a_poor_nonce_is_refused(lab, visit, nonce):
    assert verify(lab, 2, visit(2), nonce).json()["codes"] == ["bad-parameter"]


def test_a_receipt_outlives_a_rotation_but_not_its_person(lab, visit, run):
    nonce = secrets.token_urlsafe(16)
    receipt = verify(lab, 4, visit(4), nonce).json()["receipt"]
    rotated = run("receipts", "--rotate", *lab.access, "--json").data
    assert rotated["earlier"][-1] == jwt.get_unverified_header(receipt)["kid"] != rotated["kid"]
    fetched = lab.verifier.get(f"/v1/receipts/{nonce}").json()["receipt"]
    assert decode(lab, receipt) == decode(lab, fetched) and jwt.get_unverified_header(fetched)["kid"] == rotated["kid"]
    lab.operator.delete("/v1/subjects/person-4")
    assert lab.verifier.get(f"/v1/receipts/{nonce}").status_code == 404
    assert verify(lab, 5, visit(5), nonce).status_code == 409


def test_a_receipt_and_an_old_key_expire_and_nothing_is_stored_in_the_clear(db, key, visit, monkeypatch):
    nonce = "a-nonce-that-is-long-enough"
    with ServedGallery.open(db, key_file=key) as gallery:
        with monkeypatch.context() as patch:
            patch.setattr(days, "now", lambda: time.time() - 301)
            assert gallery.verify_on(Terms(nonce=nonce), "person-2", visit(2))
            receipt, first = receipt_for(gallery, nonce)["receipt"], gallery.signing_keys()
            gallery.rekey(key_file=key, rotate=True)
        assert receipt_for(gallery, nonce) == {} and first.kid not in gallery.signing_keys().public()
        with pytest.raises(jwt.ExpiredSignatureError):
            jwt.decode(receipt, first.private.public_key(), algorithms=["EdDSA"])
        with gallery._transaction():
            stored = b"".join(record.data for record in gallery._repository.store.scan())
        assert nonce.encode() not in stored and first.seed.encode() not in stored
        assert gallery.signing_keys().seed.encode() not in Path(db).read_bytes() and gallery.doctor(faults=False)


def test_the_manuals_application(lab, visit):
    page, names = (Path(__file__).parents[2] / "docs" / "pilot.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)

    def booth(subject, link):
        query = {"challenge": True, "nonce": parse_qs(urlsplit(link).query)["nonce"][0]}
        answer = lab.verifier.post(f"/v1/subjects/{subject}/attempts", params=query).json()
        route = f"/v1/attempts/{answer['attempt']}"
        while answer["decision"] == "continue":
            files = heard_as_files(lab.verifier.get(f"{route}/sound").content, visit(1))
            answer = lab.verifier.post(f"{route}/blocks", params=QUERY, files=files).json()
        assert "receipt" in answer

    def ask(name, show_link):
        return names["is_present"](name, lab.server.about["url"], lab.tokens["verifier"], show_link, wait_s=0)

    assert ask("person-1", lambda link: booth("person-1", link)) is True
    assert ask("person-0", lambda link: booth("person-1", link)) is False
    assert ask("person-1", lambda link: None) is False
