"""What several routes take."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, UploadFile
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer

from biometric.gallery.served import ServedGallery
from biometric.readers.contents import ReadOptions
from biometric.readers.raw import Expected, typed_events
from biometric.service.bodies import checked_form
from biometric.service.description import methods_of
from biometric.service.refusals import Refusal, wrong_method
from biometric.service.repeats import KEPT_S, KEY_HEADER, RepeatableRoute
from biometric.service.schemas.fields import Error
from biometric.support.names import record_numbers, split
from biometric.values.session import Session

Json = dict[str, Any]
_KEY = (
    "A new random text, such as a UUID, for each request. If you send the same request with it again within "
    f"{KEPT_S // 60} minutes, you get the first answer, and it counts once."
)


def make_router(tag: str, repeatable: bool = False) -> APIRouter:
    # AccessControl checks the token. HTTPBearer only tells OpenAPI about it.
    bearer = HTTPBearer(auto_error=False, description="A token from `biometric token create`.")
    checks: list[Callable[..., Any]] = [
        bearer,
        _known_method,
        _known_query,
        _known_fields,
        *([_key] if repeatable else []),
    ]
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        dependencies=[Depends(check) for check in checks],
        responses={"4XX": {"model": Error}},
        route_class=RepeatableRoute if repeatable else APIRoute,
    )


def answers(summary: str, model: Any) -> dict[str, Any]:
    """`model` describes the answer, and does not filter it."""
    return {"summary": summary, "response_model": None, "responses": {200: {"model": model, "description": "Done."}}}


async def _known_method(request: Request) -> None:
    """A name may hold slashes, so `GET /v1/subjects/S01/verify` would otherwise look for "S01/verify"."""
    if request.method == "GET":
        methods = methods_of(request.app.openapi(), request.scope["raw_path"])
        if methods and "GET" not in methods:
            raise wrong_method(methods)


async def _known_query(request: Request) -> None:
    """Or else `?sessions=2`, mistyped, would erase the whole person."""
    if request.query_params:
        route = request.app.openapi()["paths"][request.scope["route"].path_format][request.method.lower()]
        allowed = [parameter["name"] for parameter in route.get("parameters", ()) if parameter["in"] == "query"]
        if unknown := request.query_params.keys() - set(allowed):
            hint = f"this route takes {', '.join(allowed) or 'none'}."
            raise Refusal("bad-parameter", f"There is no query parameter called {min(unknown)!r:.80}.", hint)


async def _known_fields(request: Request) -> AsyncIterator[None]:
    """Also on routes that take no files. Or else `session=2`, sent as a form, would erase the whole person."""
    form = await checked_form(request)
    try:
        yield
    finally:
        await form.close()


async def _key(
    key: Annotated[str | None, Header(alias=KEY_HEADER, min_length=1, max_length=255, description=_KEY)] = None,
) -> None:
    """Describes and checks the header. RepeatableRoute acts on it."""


async def _gallery(request: Request) -> ServedGallery:
    return request.app.state.gallery


@dataclass
class Upload:
    """Files that are read only once it is known what they must be. `notes` are then those on the reading."""

    _read: Callable[[Expected], Session]
    notes: tuple[str, ...] = ()

    def read(self, expected: Expected) -> Session:
        self.notes = (session := self._read(expected)).notes
        return session


def _upload(
    request: Request,
    files: list[UploadFile],
    rate: Annotated[
        float | None, Query(description="The sampling rate in Hz, if the files lack it or are wrong.")
    ] = None,
    unit: Annotated[str | None, Query(description="The unit of the values: `V`, `mV`, `uV` or `nV`.")] = None,
    stimulus: Annotated[tuple[str, ...], Query(description="Use only these stimuli.")] = (),
    record: Annotated[tuple[str, ...], Query(description="Use only these records of a file, counted from 1.")] = (),
    channel: Annotated[tuple[str, ...], Query(description="Use only these channels.")] = (),
    sub_averages: Annotated[bool, Query(description="A file's traces are sub-averages, not channels.")] = False,
    variable: Annotated[str | None, Query(description="The array to read from a .mat or .npz file.")] = None,
    axes: Annotated[tuple[str, ...], Query(description="An array's axes in order, such as `channels,samples`.")] = (),
    trials: Annotated[bool, Query(description="An array's repeats are single trials, not sub-averages.")] = False,
    pulses: Annotated[str | None, Query(description="A raw recording's channel with the trigger pulses.")] = None,
    event: Annotated[tuple[str, ...], Query(description="A raw recording's stimulus and codes, such as `a=1,2`.")] = (),
    reference: Annotated[tuple[str, ...], Query(description="Subtract these channels' mean when averaging.")] = (),
    delay: Annotated[float | None, Query(description="From the trigger to the sound at the ear, in ms.")] = None,
) -> Upload:
    """A raw recording is averaged with the gallery's set-up, but for what is given here."""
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
    given = {
        "pulses": pulses or None,
        "events": typed_events(event) or None,
        "reference": split(reference) or None,
        "delay_ms": delay,
    }
    given = {name: value for name, value in given.items() if value is not None}
    return Upload(partial(request.app.state.uploads.read, files, options, given))


Served = Annotated[ServedGallery, Depends(_gallery)]
Unread = Annotated[Upload, Depends(_upload)]


def _session(gallery: Served, upload: Unread) -> Session:
    return upload.read(gallery.requirements())


Uploaded = Annotated[Session, Depends(_session)]
Subject = Annotated[
    str, Path(description="The person's name: 1 to 200 characters, percent-encoded. Put `%20` before `.` or `..`.")
]
Plot = Annotated[bool, Query(description="Add `plot`, which the console draws. Of a claim, only for an operator.")]
Version = Annotated[
    str | None,
    Query(description="Act only if the person still has this `version`, or with `none` is still not enrolled."),
]
ConsentForm = Annotated[str | None, Query(description="Which consent form was signed.")]
ConsentUntil = Annotated[str | None, Query(description="The last day that the consent covers, as YYYY-MM-DD.")]
