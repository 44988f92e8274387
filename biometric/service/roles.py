"""What each role may do. A route that is not named here needs an operator's token."""

import re
from dataclasses import replace

from fastapi import Request

from biometric.decision.results import Enrolment
from biometric.gallery.admin.tokens import OPERATOR, TECHNICIAN, VERIFIER
from biometric.gallery.decisions.claimants import Terms
from biometric.service.refusals import Refusal

_STEPS = r"POST /v1/{0}/[^/]+/(blocks|finish)|GET /v1/{0}/[^/]+(/sound)?|DELETE /v1/{0}/[^/]+"
_READING = r"GET /openapi\.json|GET /v1/booth|GET /v1/receipts/[^/]+"
_VERIFYING = rf"{_READING}|POST /v1/subjects/.+/(verify|attempts)|{_STEPS.format('attempts')}"
_ENROLLING = rf"POST /v1/quality|POST /v1/subjects/.+/(sessions|enrolments)|{_STEPS.format('enrolments')}"
_ROUTES = {VERIFIER: re.compile(_VERIFYING), TECHNICIAN: re.compile(f"{_VERIFYING}|{_ENROLLING}")}
_LIMITS = {
    VERIFIER: "A verifier's token can only verify.",
    TECHNICIAN: "A technician's token can only check quality, enrol with every check, and verify.",
}


def check_route(role: str, method: str, path: str) -> None:
    if role != OPERATOR and not _ROUTES[role].fullmatch(f"{method} {path}"):
        raise refusal(role)


def refusal(role: str) -> Refusal:
    return Refusal("role", _LIMITS[role], "use an operator's token.")


def role_of(request: Request) -> str:
    return request.scope["token"]["role"]


def is_operator(request: Request) -> bool:
    return role_of(request) == OPERATOR


def is_verifier(request: Request) -> bool:
    return role_of(request) == VERIFIER


def terms_of(request: Request, nonce: str | None, challenge: bool = False) -> Terms:
    return Terms(is_verifier(request), challenge, request.scope["token"]["require_challenge"], nonce)


def as_role_may_see(request: Request, result: Enrolment) -> Enrolment:
    """A look-alike's name would let a technician identify anyone."""
    if result.lookalike is None or is_operator(request):
        return result
    reason = "This session matches someone who is enrolled under another name. Ask the gallery's operator."
    return replace(result, lookalike=None, reasons=(reason,))
