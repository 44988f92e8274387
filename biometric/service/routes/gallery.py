"""The routes that read the log and the settings."""

import csv
import io
import json
from dataclasses import asdict
from typing import Annotated

from fastapi import Query, Request, Response

from biometric.readers.writing import as_text
from biometric.service.roles import is_verifier
from biometric.service.routes.parameters import Json, Served, answers, make_router
from biometric.service.schemas.records import Booth, Log, Settings

router = make_router("Gallery")
Last = Annotated[int | None, Query(ge=1, description="Only this many entries, the newest.")]
Before = Annotated[int | None, Query(ge=1, description="Only entries whose `number` is lower than this.")]
_COLUMNS = ("number", "time", "action", "subject", "erased", "by")
_TABLE = {
    "description": "A row for each entry, in UTF-8 with a byte order mark.",
    "content": {"text/csv": {"schema": {"type": "string"}, "example": ",".join([*_COLUMNS, "details"])}},
}


@router.get("/log", **answers("Read the audit log", Log))
def log(gallery: Served, last: Last = None, before: Before = None) -> Json:
    """Gives the log and checks its chain. To page backwards, give the first entry's `number` as `before`."""
    found = gallery.log(last=last, before=before)
    return asdict(found) | {"intact": bool(found)}


@router.get("/log.csv", summary="Download the audit log", response_class=Response, responses={200: _TABLE})
def log_table(gallery: Served, last: Last = None, before: Before = None) -> Response:
    """Gives the log as a table for a spreadsheet."""
    rows = [
        [*(as_text(str(entry[column] or "")) for column in _COLUMNS), json.dumps(entry["details"])]
        for entry in gallery.log(last=last, before=before).entries
    ]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([[*_COLUMNS, "details"], *rows])
    headers = {"Content-Disposition": 'attachment; filename="log.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=headers)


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
