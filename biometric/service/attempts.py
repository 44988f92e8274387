"""The routes that start an attempt, add blocks to it and finish it."""

from dataclasses import asdict, dataclass
from typing import Annotated

from fastapi import Depends, Request

from biometric.gallery.admin.tokens import OPERATOR
from biometric.gallery.attempt import Attempt
from biometric.gallery.results import AttemptStatus
from biometric.service.api import Json, Plot, Served, Uploaded, answers, decision_plot, for_verifier, make_router

router = make_router()


@dataclass(frozen=True)
class StartedAttempt(AttemptStatus):
    attempt: str = ""
    """The id to send blocks to."""


def _attempt(request: Request, attempt_id: str) -> Attempt:
    return request.app.state.attempts.find(request.scope["token_id"], attempt_id)


Held = Annotated[Attempt, Depends(_attempt)]


@router.post("/subjects/{subject:path}/attempts", **answers(StartedAttempt))
def start_attempt(request: Request, gallery: Served, subject: str) -> Json:
    """Opens a claim that is decided from blocks. Only this token can use the id in `attempt`."""
    begin = gallery.attempt if request.scope["role"] == OPERATOR else gallery.attempt_concealed
    attempt_id, attempt = request.app.state.attempts.start(request.scope["token_id"], lambda: begin(subject))
    return {"attempt": attempt_id} | _shown(request, attempt.status)


@router.post("/attempts/{attempt_id}/blocks", **answers(AttemptStatus))
def add_block(request: Request, gallery: Served, attempt: Held, block: Uploaded, plot: Plot = False) -> Json:
    """Weighs all that has come. Send another block while `decision` is `continue`."""
    status = attempt.add(block)
    answer = _shown(request, status, block.notes)
    if plot and request.scope["role"] == OPERATOR and (pooled := attempt.session) is not None:
        return answer | decision_plot(gallery, status.subject, pooled)
    return answer


@router.post("/attempts/{attempt_id}/finish", **answers(AttemptStatus))
def finish_attempt(request: Request, attempt: Held) -> Json:
    """Decides on what has come. An attempt that has ended gives its answer again."""
    attempt.finish()
    return _shown(request, attempt.status)


def _shown(request: Request, status: AttemptStatus, notes: tuple[str, ...] = ()) -> Json:
    if request.scope["role"] == OPERATOR:
        return asdict(status)
    return for_verifier(status, notes) | {"record_next": status.record_next}
