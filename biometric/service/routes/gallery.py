"""The routes that read the log and the settings."""

from dataclasses import asdict
from typing import Annotated

from fastapi import Query, Request, Response

from biometric.service.log_table import COLUMNS, as_csv
from biometric.service.roles import is_verifier
from biometric.service.routes.parameters import Json, Served, answers, make_router
from biometric.service.schemas.records import Booth, Log, Settings

router = make_router("Gallery")
Last = Annotated[int | None, Query(ge=1, description="Only this many entries, the newest.")]
Before = Annotated[int | None, Query(ge=1, description="Only entries whose `number` is lower than this.")]
Since = Annotated[str | None, Query(description="Only entries from this day on, as YYYY-MM-DD.")]
Until = Annotated[str | None, Query(description="Only entries up to the end of this day.")]
_TABLE = {
    "description": "A row for each entry, in UTF-8 with a byte order mark.",
    "content": {"text/csv": {"schema": {"type": "string"}, "example": ",".join(COLUMNS)}},
}


@router.get("/log", **answers("Read the audit log", Log))
def log(gallery: Served, last: Last = None, before: Before = None, since: Since = None, until: Until = None) -> Json:
    """Gives the log and checks its chain. To page backwards, give the first entry's `number` as `before`."""
    found = gallery.log(last=last, before=before, since=since, until=until)
    return asdict(found) | {"intact": bool(found)}


@router.get("/log.csv", summary="Download the audit log", response_class=Response, responses={200: _TABLE})
def log_table(
    gallery: Served, last: Last = None, before: Before = None, since: Since = None, until: Until = None
) -> Response:
    """Gives the log as a table for a spreadsheet. Its column `chain` says if entries are damaged or archived."""
    table = as_csv(gallery.log(last=last, before=before, since=since, until=until))
    return Response(table, media_type="text/csv", headers={"Content-Disposition": 'attachment; filename="log.csv"'})


@router.get("/gallery", **answers("Show the settings", Settings))
def settings(request: Request, gallery: Served) -> Json:
    """Gives the gallery's settings. Only the command line can change them."""
    return gallery.configure() | {"samples": request.app.state.samples}


@router.get("/booth", **answers("Show what a booth needs to know", Booth))
def booth(request: Request, gallery: Served) -> Json:
    """Gives this token's role, and what the gallery asks of a recording. Any role may use it."""
    token = request.scope["token"]
    return {
        "role": token["role"],
        "may_enrol": not is_verifier(request),
        "require_challenge": token["require_challenge"] or gallery.configure()["require_challenge"],
        "requirements": gallery.requirements().to_json(),
    }
