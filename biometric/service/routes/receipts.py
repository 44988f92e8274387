"""Receipts: signed statements that a claim was accepted, and the keys that check them."""

import base64
from typing import Annotated, Any

import jwt
from fastapi import APIRouter, Path, Query

from biometric.gallery.served import ServedGallery
from biometric.service.refusals import Refusal
from biometric.service.routes.parameters import Json, Served, answers, make_router
from biometric.service.schemas.records import PublicKeys, Receipt

KEYS_PATH = "/.well-known/jwks.json"
_NONCE: dict[str, Any] = {"min_length": 16, "max_length": 128, "pattern": r"^[A-Za-z0-9._~-]+$"}
Nonce = Annotated[
    str | None, Query(description="16 to 128 random, URL-safe characters. An accept then has a `receipt`.", **_NONCE)
]
router, public = make_router("Receipts"), APIRouter(tags=["Receipts"])


@router.get("/receipts/{nonce}", **answers("Fetch a receipt", Receipt))
def receipt(gallery: Served, nonce: Annotated[str, Path(description="The claim's nonce.", **_NONCE)]) -> Json:
    """Gives the receipt for five minutes after the accept. Any role may use it."""
    if not (found := receipt_for(gallery, nonce)):
        raise Refusal("no-receipt", "This nonce has no receipt, or it has expired.", "ask again while the visit runs.")
    return found


@public.get(KEYS_PATH, **answers("Get the keys that check receipts", PublicKeys))
def keys(gallery: Served) -> Json:
    """Gives a JSON Web Key Set. It needs no token."""
    fixed = {"kty": "OKP", "crv": "Ed25519", "alg": "EdDSA", "use": "sig"}
    listed = gallery.signing_keys().public().items()
    return {
        "keys": [fixed | {"kid": kid, "x": base64.urlsafe_b64encode(key).decode().rstrip("=")} for kid, key in listed]
    }


def receipt_for(gallery: ServedGallery, nonce: str | None) -> Json:
    """`{"receipt": …}`, or nothing. EdDSA is deterministic, so signing again gives the same text."""
    if nonce is None or (claims := gallery.receipt_claims(nonce)) is None:
        return {}
    signing = gallery.signing_keys()
    return {"receipt": jwt.encode(claims, signing.private, "EdDSA", {"kid": signing.kid})}
