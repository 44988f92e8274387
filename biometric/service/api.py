"""The routes under /v1: read the upload, call the gallery, answer with the command line's JSON."""

import csv
import io
import json
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response, UploadFile
from fastapi.security import HTTPBearer

from biometric.errors import BiometricError
from biometric.gallery.admin.tokens import OPERATOR
from biometric.gallery.results import Enrolment, Identification, Log, Verification
from biometric.gallery.served import ServedGallery
from biometric.names import record_numbers, split
from biometric.quality.gate import Quality
from biometric.readers.contents import ReadOptions
from biometric.readers.writing import as_text
from biometric.service import plots
from biometric.session import Session

Json = dict[str, Any]


async def _known_query(request: Request) -> None:
    """Or else `?sessions=2`, mistyped, would erase the whole person."""
    if request.query_params:
        route = request.app.openapi()["paths"][request.scope["route"].path_format][request.method.lower()]
        allowed = [parameter["name"] for parameter in route.get("parameters", ()) if parameter["in"] == "query"]
        if unknown := request.query_params.keys() - set(allowed):
            hint = f"this route takes {', '.join(allowed) or 'none'}."
            raise BiometricError(f"There is no query parameter called {min(unknown)!r:.80}.", hint)


def make_router() -> APIRouter:
    # AccessControl checks the token. HTTPBearer only tells OpenAPI about it.
    return APIRouter(prefix="/v1", dependencies=[Depends(HTTPBearer(auto_error=False)), Depends(_known_query)])


router = make_router()


async def _gallery(request: Request) -> ServedGallery:
    return request.app.state.gallery


def _session(
    request: Request,
    files: list[UploadFile],
    rate: float | None = None,
    unit: str | None = None,
    stimulus: Annotated[tuple[str, ...], Query()] = (),
    record: Annotated[tuple[str, ...], Query()] = (),
    channel: Annotated[tuple[str, ...], Query()] = (),
    sub_averages: bool = False,
    variable: str | None = None,
    axes: Annotated[tuple[str, ...], Query()] = (),
    trials: bool = False,
) -> Session:
    options = ReadOptions(
        rate,
        unit,
        split(stimulus),
        record_numbers(record),
        split(channel),
        sub_averages,
        variable=variable,
        axes=split(axes),
        trials=trials,
    )
    return request.app.state.uploads.read(files, options)


Served = Annotated[ServedGallery, Depends(_gallery)]
Uploaded = Annotated[Session, Depends(_session)]
Plot = Annotated[bool, Query(description="Add `plot`: the numbers that the console draws.")]
Last = Annotated[int | None, Query(ge=1, description="Only the newest entries.")]
Before = Annotated[int | None, Query(ge=1, description="Only entries with a lower number than this.")]


def answers(model: type) -> dict[str, Any]:
    error = {"description": "`error` gives the cause, and `hint` the next step."}
    return {"response_model": None, "responses": {200: {"model": model}, "4XX": error}}


@router.post("/quality", **answers(Quality))
def quality(gallery: Served, session: Uploaded, plot: Plot = False) -> Json:
    """Measures a session by the gallery's gate."""
    modality, conformed, verdict = gallery.assess(session)
    answer = modality.summarise(conformed, verdict)
    if plot:
        answer["plot"] = plots.of_session(modality.panels(conformed))
    return answer


@router.post("/subjects/{subject:path}/sessions", **answers(Enrolment))
def enroll(
    gallery: Served, subject: str, session: Uploaded, force: bool = False, allow_lookalike: bool = False
) -> Json:
    """Adds a person, or another session of theirs. A refusal has status 200 too: read `enrolled`."""
    return _json(gallery.enroll(subject, session, force=force, allow_lookalike=allow_lookalike), session)


@router.post("/subjects/{subject:path}/verify", **answers(Verification))
def verify(request: Request, gallery: Served, subject: str, session: Uploaded, plot: Plot = False) -> Json:
    """Every decision has status 200: read `decision`. A verifier gets no score, and reasons only with `retry`."""
    if request.scope["role"] != OPERATOR:
        return for_verifier(gallery.verify_concealed(subject, session), session.notes)
    result = gallery.verify(subject, session)
    if plot and result.score is not None:
        return _json(result, session) | decision_plot(gallery, result.subject, session)
    return _json(result, session)


@router.post("/identify", **answers(Identification))
def identify(gallery: Served, session: Uploaded, closed_set: bool = False, plot: Plot = False) -> Json:
    """Says whose session this is, or "unknown". The plot is of the best candidate."""
    result = gallery.identify(session, closed_set=closed_set)
    if plot and result.candidates:
        return _json(result, session) | decision_plot(gallery, result.candidates[0].subject, session)
    return _json(result, session)


@router.get("/subjects")
def subjects(
    gallery: Served,
    limit: Annotated[int | None, Query(ge=1)] = None,
    after: str | None = None,
    search: str | None = None,
) -> Json:
    """Who is enrolled, with their sessions, quality and lock state. Any parameter adds `total` and `next`."""
    warnings = gallery.configure()["warnings"]
    if limit is None and after is None and search is None:
        return {"subjects": gallery.subjects(), "warnings": warnings}
    return vars(gallery.subjects_page(limit, after or "", search or "")) | {"warnings": warnings}


@router.get("/subjects/{subject:path}")
def show(gallery: Served, subject: str) -> Json:
    """One person, as the list has them."""
    return gallery.subject(subject)


@router.delete("/subjects/{subject:path}")
def delete(
    gallery: Served, subject: str, session: int | None = None, listed: Annotated[bool, Query(alias="list")] = True
) -> Json:
    """Erases a person for good, or only their session with this number. `list=false` leaves out `subjects`."""
    gallery.delete(subject, session=session)
    return {"deleted": subject, "session": session} | ({"subjects": gallery.subjects()} if listed else {})


@router.post("/subjects/{subject:path}/suspend")
def suspend(gallery: Served, subject: str) -> Json:
    """Until they are restored, the person is rejected by verify and passed over by searches."""
    gallery.suspend(subject)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/restore")
def restore(gallery: Served, subject: str) -> Json:
    """Ends a suspension."""
    gallery.restore(subject)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/confirm")
def confirm(gallery: Served, subject: str, session: int) -> Json:
    """Brings a held session into the person's template."""
    gallery.confirm(subject, session=session)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/unlock")
def unlock(gallery: Served, subject: str) -> Json:
    """Clears a person's rejections."""
    gallery.unlock(subject)
    return {"subject": subject, "locked": False}


@router.get("/log", **answers(Log))
def log(gallery: Served, last: Last = None, before: Before = None) -> Json:
    """The audit log, oldest first, and whether its chain is intact."""
    found = gallery.log(last=last, **({"before": before} if before else {}))
    return asdict(found) | {"intact": bool(found)}


@router.get("/log.csv", response_class=Response)
def log_table(gallery: Served, last: Last = None, before: Before = None) -> Response:
    """The same for a spreadsheet."""
    columns, text = ("number", "time", "action", "subject", "erased", "by"), io.StringIO()
    rows = [
        [*(as_text(str(entry[column] or "")) for column in columns), json.dumps(entry["details"])]
        for entry in gallery.log(last=last, **({"before": before} if before else {})).entries
    ]
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([[*columns, "details"], *rows])
    headers = {"Content-Disposition": 'attachment; filename="log.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=headers)


@router.get("/gallery")
def settings(request: Request, gallery: Served) -> Json:
    """The gallery's settings. `samples` lists the demo's probes."""
    return gallery.configure() | {"samples": request.app.state.samples}


def for_verifier(result: Verification, notes: tuple[str, ...]) -> Json:
    """`notes` are those on the upload, since the result's own warnings may describe the gallery."""
    shown = {"subject": result.subject, "decision": result.decision, "matcher": result.matcher}
    reasons, codes = (result.reasons, result.codes) if result.decision == "retry" else ((), ())
    return shown | {"reasons": reasons, "codes": codes, "warnings": notes}


def _json(result: Enrolment | Verification | Identification, session: Session) -> Json:
    return asdict(result) | {"warnings": session.notes + result.warnings}


def decision_plot(gallery: ServedGallery, subject: str, session: Session) -> Json:
    # The decision stands even if the person has been deleted since.
    with suppress(BiometricError):
        return {"plot": plots.of_decision(gallery.evidence(subject, session))}
    return {}
