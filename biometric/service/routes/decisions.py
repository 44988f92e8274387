"""The routes that take a whole session."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated

from fastapi import Query, Request

from biometric.decision.results import Enrolment, Identification, Verification
from biometric.gallery.served import ServedGallery
from biometric.service import plots, roles
from biometric.service.repeats import Concerns
from biometric.service.roles import is_operator, is_verifier, terms_of
from biometric.service.routes.parameters import (
    ConsentForm,
    ConsentUntil,
    Json,
    Plot,
    Served,
    Subject,
    Uploaded,
    Version,
    answers,
    make_router,
)
from biometric.service.routes.receipts import Nonce, receipt_for
from biometric.service.schemas import decisions as schemas
from biometric.support.errors import BiometricError
from biometric.values.session import Session

router, read_only = make_router("Sessions", repeatable=True), make_router("Sessions")


@read_only.post("/quality", **answers("Check a session's quality", schemas.Quality))
def quality(gallery: Served, session: Uploaded, plot: Plot = False) -> Json:
    """Measures a session with the gallery's quality gate, and stores only a log entry. Read `passed` and `misfit`."""
    found = gallery.assess(session)
    answer = found.modality.summarise(found.conformed, found.quality)
    if found.misfit:
        answer["misfit"] = found.misfit
    if plot:
        answer["plot"] = plots.of_session(found.modality.panels(found.conformed))
    return answer


@router.post("/subjects/{subject:path}/sessions", **answers("Enrol a session", schemas.Enrolment))
def enroll(
    request: Request,
    gallery: Served,
    subject: Subject,
    session: Uploaded,
    force: Annotated[bool, Query(description="Skip the quality gate and the checks for a wrong name.")] = False,
    allow_lookalike: Annotated[bool, Query(description="Do not look for the person under another name.")] = False,
    consent_form: ConsentForm = None,
    consent_until: ConsentUntil = None,
    version: Version = None,
) -> Json:
    """Adds a person, or another session of theirs. A refusal has status 200 too, so read `enrolled` and `held`."""
    if (force or allow_lookalike) and not is_operator(request):
        raise roles.refusal(roles.role_of(request))
    with gallery.unchanged(subject, version):
        result = gallery.enroll(
            subject,
            session,
            force=force,
            allow_lookalike=allow_lookalike,
            consent_form=consent_form,
            consent_until=consent_until,
        )
    request.state.concerns = Concerns([result.subject] if result.enrolled else None, may_run_again=False)
    return _json(roles.as_role_may_see(request, result), session)


@router.post(
    "/subjects/{subject:path}/verify",
    **answers("Verify a claim", schemas.Verification | schemas.VerificationForVerifier),
)
def verify(
    request: Request, gallery: Served, subject: Subject, session: Uploaded, plot: Plot = False, nonce: Nonce = None
) -> Json:
    """Decides whether the session is this person's. Every decision has status 200, so read `decision`.

    A verifier's token may use this route. It gets no score, and gets reasons and codes only with `retry`.
    """
    result = gallery.verify_on(terms_of(request, nonce), subject, session)
    request.state.concerns = concerns_of_claim(request, result)
    answer = for_verifier(result, session.notes) if is_verifier(request) else _json(result, session)
    if plot and is_operator(request) and result.score is not None:
        answer |= decision_plot(gallery, result.subject, session)
    return answer | (receipt_for(gallery, nonce) if result else {})


@router.post("/identify", **answers("Identify a person", schemas.Identification))
def identify(
    request: Request,
    gallery: Served,
    session: Uploaded,
    closed_set: Annotated[bool, Query(description="Name the best candidate, however low their score is.")] = False,
    plot: Plot = False,
) -> Json:
    """Searches the gallery for the person whose session this is. Read `decision`."""
    result = gallery.identify(session, closed_set=closed_set)
    request.state.concerns = Concerns([candidate.subject for candidate in result.candidates])
    if plot and result.candidates:
        return _json(result, session) | decision_plot(gallery, result.candidates[0].subject, session)
    return _json(result, session)


def concerns_of_claim(request: Request, result: Verification) -> Concerns:
    """Short of an accept, whether a verifier's answer is repeated must not depend on whether the name is enrolled."""
    if result.decision == "continue":
        return Concerns([])  # Adding its block again would fail the next challenge.
    return Concerns(None if is_verifier(request) and result.decision != "accept" else [result.subject])


def for_verifier(result: Verification, notes: tuple[str, ...]) -> Json:
    """`notes` are those on the upload, since the result's own warnings may describe the gallery."""
    shown = {"subject": result.subject, "decision": result.decision, "matcher": result.matcher}
    reasons, codes = (result.reasons, result.codes) if result.decision == "retry" else ((), ())
    met = {"challenge": True} if result.challenge else {}
    return shown | {"reasons": reasons, "codes": codes, "warnings": notes} | met


def decision_plot(gallery: ServedGallery, subject: str, session: Session) -> Json:
    # The decision stands even if the person has been deleted since.
    with suppress(BiometricError):
        return {"plot": plots.of_decision(gallery.evidence(subject, session))}
    return {}


def _json(result: Enrolment | Verification | Identification, session: Session) -> Json:
    return asdict(result) | {"warnings": session.notes + result.warnings}
