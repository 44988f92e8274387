"""The routes that start an attempt, add blocks to it and end it."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from fastapi import Depends, Path, Request, Response

from biometric.gallery.attempt import Attempt
from biometric.service.refusals import Refusal
from biometric.service.roles import is_operator, is_verifier, terms_of
from biometric.service.routes.decisions import concerns_of_claim, decision_plot, for_verifier
from biometric.service.routes.parameters import Json, Plot, Served, Subject, Unread, answers, make_router
from biometric.service.routes.receipts import Nonce, receipt_for
from biometric.service.routes.sounds import ANSWERS_WAV, Challenged, wav_of
from biometric.service.schemas import decisions as schemas

router, plain = make_router("Attempts", repeatable=True), make_router("Attempts")
_STATUS = schemas.Attempt | schemas.AttemptForVerifier


def _attempt(
    request: Request,
    gallery: Served,
    attempt_id: Annotated[str, Path(description="The `attempt` that the start gave.")],
) -> Attempt:
    """One that has ended repeats its answer, but not an accept of someone who has been suspended or erased since."""
    attempt = request.app.state.attempts.find(request.scope["token"]["id"], attempt_id)
    status, log_lengths = attempt.status, request.app.state.attempt_log_lengths
    if status.decision == "continue":
        log_lengths[attempt] = gallery.log_length()
    elif status.decision == "accept" and gallery.withdrawn_since(log_lengths[attempt], [status.subject]):
        raise Refusal("withdrawn", "This attempt's answer no longer holds.", "start another attempt.")
    return attempt


Held = Annotated[Attempt, Depends(_attempt)]


@router.post(
    "/subjects/{subject:path}/attempts",
    **answers("Start an attempt", schemas.NewAttempt | schemas.NewAttemptForVerifier),
)
def start_attempt(
    request: Request, gallery: Served, subject: Subject, challenge: Challenged = False, nonce: Nonce = None
) -> Json:
    """Opens a claim that is decided from blocks. Only this token can use the id in `attempt`."""
    begin = partial(gallery.attempt_on, terms_of(request, nonce, challenge), subject)
    attempt_id, attempt = request.app.state.attempts.start(request.scope["token"]["id"], begin)
    return {"attempt": attempt_id} | _answer(request, attempt)


@plain.get("/attempts/{attempt_id}", **answers("Show an attempt", _STATUS))
def show_attempt(request: Request, gallery: Served, attempt: Held, plot: Plot = False) -> Json:
    """Gives the answer to the last block again."""
    return _answer(request, attempt) | (_plot(request, gallery, attempt) if plot else {})


@plain.get("/attempts/{attempt_id}/sound", **ANSWERS_WAV)
def attempt_sound(attempt: Held) -> Response:
    """Gives the same sound until a block is added. The pulses must never reach an ear."""
    return wav_of(attempt)


@router.post("/attempts/{attempt_id}/blocks", **answers("Add a block", _STATUS))
def add_block(request: Request, gallery: Served, attempt: Held, block: Unread, plot: Plot = False) -> Json:
    """Scores all the blocks that have come. Send another while `decision` is `continue`."""
    attempt._add(block.read)
    return _answer(request, attempt, block.notes) | (_plot(request, gallery, attempt) if plot else {})


@router.post("/attempts/{attempt_id}/finish", **answers("Finish an attempt", _STATUS))
def finish_attempt(request: Request, attempt: Held) -> Json:
    """Decides on the blocks that have come. An attempt that has ended gives its answer again."""
    attempt.finish()
    return _answer(request, attempt)


@plain.delete("/attempts/{attempt_id}", **answers("Cancel an attempt", _STATUS))
def cancel_attempt(request: Request, attempt: Held) -> Json:
    """Ends it with `retry`. If it has been scored, it still counts towards the lockout."""
    attempt.close()
    return _answer(request, attempt)


def _plot(request: Request, gallery: Served, attempt: Attempt) -> Json:
    pooled = attempt.session if is_operator(request) else None
    return {} if pooled is None else decision_plot(gallery, attempt.status.subject, pooled)


def _answer(request: Request, attempt: Attempt, notes: tuple[str, ...] = ()) -> Json:
    status = attempt.status
    request.state.concerns = concerns_of_claim(request, status)
    answer = (
        for_verifier(status, notes) | {"record_next": status.record_next} if is_verifier(request) else asdict(status)
    )
    return answer | (receipt_for(request.app.state.gallery, attempt._claim.terms.nonce) if status else {})
