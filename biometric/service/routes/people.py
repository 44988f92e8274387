"""The routes that show and change enrolled people."""

from typing import Annotated

from fastapi import Query

from biometric.service.routes.parameters import ConsentForm, Json, Served, Subject, Version, answers, make_router
from biometric.service.schemas.records import Erasure, People, Person, Scores, Unlocked

router = make_router("People")
_MOST_CLAIMS = 500


@router.get("/subjects", **answers("List people", People))
def subjects(
    gallery: Served,
    limit: Annotated[int | None, Query(ge=1, description="At most this many people.")] = None,
    after: Annotated[str | None, Query(description="Only names that sort after this: the last page's `next`.")] = None,
    search: Annotated[
        str | None, Query(description="Only names that contain this, whatever the case and accents.")
    ] = None,
    falling: Annotated[bool, Query(description="Only people whose scores are falling.")] = False,
) -> Json:
    """Lists who is enrolled, with their sessions and their state. With no parameters it lists everyone."""
    warnings = gallery.configure()["warnings"]
    if limit is None and after is None and search is None and not falling:
        return {"subjects": gallery.subjects(), "warnings": warnings}
    return vars(gallery.subjects_page(limit, after or "", search or "", falling)) | {"warnings": warnings}


@router.get("/subjects/{subject:path}", **answers("Show a person", Person))
def show(gallery: Served, subject: Subject) -> Json:
    """Gives one person, as the list has them."""
    return gallery.subject(subject)


# Under /subjects, it would hide a person whose name ends in /scores.
@router.get("/scores/{subject:path}", **answers("Show a person's scores over time", Scores))
def scores(gallery: Served, subject: Subject) -> Json:
    """Gives the newest 500 scored claims on this name, from the log, and says whether the scores are falling."""
    history = gallery.score_history(subject)
    return {
        "subject": subject,
        "claims": [claim._asdict() for claim in history.claims[-_MOST_CLAIMS:]],
        "total": len(history.claims),
        "falling": history.is_falling,
        "since": history.restarted,
    }


@router.delete("/subjects/{subject:path}", **answers("Erase a person or a session", Erasure))
def delete(
    gallery: Served,
    subject: Subject,
    session: Annotated[int | None, Query(ge=1, description="Erase only the session with this number.")] = None,
    learnt: Annotated[bool, Query(description="Erase only the sessions that were learnt.")] = False,
    listed: Annotated[bool, Query(alias="list", description="`false` leaves out the list of everyone else.")] = True,
    version: Version = None,
) -> Json:
    """Erases a person, one of their sessions, or their learnt sessions. This cannot be undone."""
    with gallery.unchanged(subject, version):
        gallery.delete(subject, session=session, learnt=learnt)
    return {"deleted": subject, "session": session} | ({"subjects": gallery.subjects()} if listed else {})


@router.post("/subjects/{subject:path}/suspend", **answers("Suspend a person", Person))
def suspend(gallery: Served, subject: Subject, version: Version = None) -> Json:
    """Until the person is restored, their claims are rejected and searches pass over them."""
    with gallery.unchanged(subject, version):
        gallery.suspend(subject)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/restore", **answers("Restore a person", Person))
def restore(gallery: Served, subject: Subject, version: Version = None) -> Json:
    """Ends a suspension."""
    with gallery.unchanged(subject, version):
        gallery.restore(subject)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/confirm", **answers("Confirm a held session", Person))
def confirm(
    gallery: Served,
    subject: Subject,
    session: Annotated[int, Query(ge=1, description="One of the numbers in `held`.")],
    version: Version = None,
) -> Json:
    """Brings a held session into the person's template."""
    with gallery.unchanged(subject, version):
        gallery.confirm(subject, session=session)
    return gallery.subject(subject)


@router.post("/subjects/{subject:path}/unlock", **answers("Unlock a person", Unlocked))
def unlock(gallery: Served, subject: Subject, version: Version = None) -> Json:
    """Clears a person's rejections, so that they can try again at once."""
    with gallery.unchanged(subject, version):
        gallery.unlock(subject)
    return {"subject": subject, "locked": False}


@router.post("/subjects/{subject:path}/consent", **answers("Record a consent", Person))
def consent(
    gallery: Served,
    subject: Subject,
    until: Annotated[str, Query(description="The last day that it covers, as YYYY-MM-DD. A past one withdraws it.")],
    form: ConsentForm = None,
    version: Version = None,
) -> Json:
    """After that day, the person's claims are rejected and searches pass over them."""
    with gallery.unchanged(subject, version):
        gallery.consent(subject, form=form, until=until)
    return gallery.subject(subject)
