"""The routes that start an attempt, add blocks to it and finish it."""

from dataclasses import asdict
from typing import Annotated

from fastapi import Depends, Path, Request

from biometric.decision.results import AttemptStatus
from biometric.gallery.attempt import Attempt
from biometric.service.refusals import Refusal
from biometric.service.routes.decisions import concerns_of_claim, decision_plot, for_verifier
from biometric.service.routes.parameters import Json, Plot, Served, Subject, Uploaded, answers, is_operator, make_router
from biometric.service.schemas import decisions as schemas

router = make_router("Attempts", repeatable=True)
_STATUS = schemas.Attempt | schemas.AttemptForVerifier


def _attempt(
    request: Request,
    gallery: Served,
    attempt_id: Annotated[str, Path(description="The `attempt` that the start gave.")],
) -> Attempt:
    """One that has ended repeats its answer, but not an accept of someone who has been suspended or erased since."""
    attempt = request.app.state.attempts.find(request.scope["token_id"], attempt_id)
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
def start_attempt(request: Request, gallery: Served, subject: Subject) -> Json:
    """Opens a claim that is decided from blocks. Only this token can use the id in `attempt`."""
    begin = gallery.attempt if is_operator(request) else gallery.attempt_concealed
    attempt_id, attempt = request.app.state.attempts.start(request.scope["token_id"], lambda: begin(subject))
    return {"attempt": attempt_id} | _answer(request, attempt.status)


@router.post("/attempts/{attempt_id}/blocks", **answers("Add a block", _STATUS))
def add_block(request: Request, gallery: Served, attempt: Held, block: Uploaded, plot: Plot = False) -> Json:
    """Scores all the blocks that have come. Send another while `decision` is `continue`."""
    status = attempt.add(block)
    answer = _answer(request, status, block.notes)
    if plot and is_operator(request) and (pooled := attempt.session) is not None:
        return answer | decision_plot(gallery, status.subject, pooled)
    return answer


@router.post("/attempts/{attempt_id}/finish", **answers("Finish an attempt", _STATUS))
def finish_attempt(request: Request, attempt: Held) -> Json:
    """Decides on the blocks that have come. An attempt that has ended gives its answer again."""
    attempt.finish()
    return _answer(request, attempt.status)


def _answer(request: Request, status: AttemptStatus, notes: tuple[str, ...] = ()) -> Json:
    request.state.concerns = concerns_of_claim(request, status)
    if is_operator(request):
        return asdict(status)
    return for_verifier(status, notes) | {"record_next": status.record_next}
