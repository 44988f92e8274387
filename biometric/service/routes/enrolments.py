"""The routes that enrol a person from blocks, as they are recorded."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from fastapi import Depends, Path, Request, Response

from biometric.decision.results import Enrolment
from biometric.gallery.decisions.probes import clean_name
from biometric.live.enrolling import BlockEnrolment, EnrolmentStatus
from biometric.service.repeats import Concerns
from biometric.service.roles import as_role_may_see
from biometric.service.routes.parameters import (
    ConsentForm,
    ConsentUntil,
    Json,
    Served,
    Subject,
    Unread,
    Version,
    answers,
    make_router,
)
from biometric.service.routes.sounds import ANSWERS_WAV, Challenged, wav_of
from biometric.service.schemas import decisions as schemas
from biometric.values.session import Session

router, plain = make_router("Enrolments", repeatable=True), make_router("Enrolments")


def _enrolment(
    request: Request, enrolment_id: Annotated[str, Path(description="The `enrolment` that the start gave.")]
) -> BlockEnrolment:
    return request.app.state.enrolments.find(request.scope["token"]["id"], enrolment_id)


Held = Annotated[BlockEnrolment, Depends(_enrolment)]


@router.post("/subjects/{subject:path}/enrolments", **answers("Start an enrolment", schemas.NewBlockEnrolment))
def start_enrolment(
    request: Request,
    gallery: Served,
    subject: Subject,
    challenge: Challenged = False,
    consent_form: ConsentForm = None,
    consent_until: ConsentUntil = None,
    version: Version = None,
) -> Json:
    """Opens an enrolment from blocks. Only this token can use the id in `enrolment`."""
    name = clean_name(subject)
    begun = gallery.begin_enrolment(name, version, consent_form=consent_form, consent_until=consent_until)

    def enrol(session: Session) -> Enrolment:
        return as_role_may_see(request, begun(session))

    def log_failure(code: str) -> None:
        gallery._note("enroll", outcome="retry", cause=code)

    begin = partial(BlockEnrolment, name, gallery.requirements(), challenge, enrol, log_failure)
    enrolment_id, enrolment = request.app.state.enrolments.start(request.scope["token"]["id"], begin)
    return {"enrolment": enrolment_id} | _answer(request, enrolment.status)


@plain.get("/enrolments/{enrolment_id}", **answers("Show an enrolment", schemas.BlockEnrolment))
def show_enrolment(request: Request, enrolment: Held) -> Json:
    """Gives the answer to the last block again."""
    return _answer(request, enrolment.status)


@plain.get("/enrolments/{enrolment_id}/sound", **ANSWERS_WAV)
def enrolment_sound(enrolment: Held) -> Response:
    """Gives the same sound until a block is added. The pulses must never reach an ear."""
    return wav_of(enrolment)


@router.post("/enrolments/{enrolment_id}/blocks", **answers("Add a block", schemas.BlockEnrolment))
def add_enrolment_block(request: Request, enrolment: Held, block: Unread) -> Json:
    """Pools the block, and enrols the person once enough has come. Send another while `decision` is `continue`."""
    enrolment._add(block.read)
    return _answer(request, enrolment.status)


@router.post("/enrolments/{enrolment_id}/finish", **answers("Finish an enrolment", schemas.BlockEnrolment))
def finish_enrolment(request: Request, enrolment: Held) -> Json:
    """Enrols the blocks that have come, if they pass the quality gate."""
    enrolment._finish()
    return _answer(request, enrolment.status)


@plain.delete("/enrolments/{enrolment_id}", **answers("Cancel an enrolment", schemas.BlockEnrolment))
def cancel_enrolment(request: Request, enrolment: Held) -> Json:
    """Ends it with `retry`, and stores nothing. One that has ended gives its answer again."""
    enrolment.close()
    return _answer(request, enrolment.status)


def _answer(request: Request, status: EnrolmentStatus) -> Json:
    is_stored = status.decision in ("enrolled", "held")
    request.state.concerns = Concerns([status.subject] if is_stored else [], may_run_again=False)
    return asdict(status)
