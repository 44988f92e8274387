"""The page and its orders over HTTP, for a browser on this computer alone."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Body, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse

from biometric.station.booth import Booth
from biometric.station.page import render
from biometric.station.visit import Claim
from biometric.support.errors import BiometricError
from biometric.support.hints import CommandLine, spelt_for

_Text = Annotated[str, Body(embed=True)]
_Choice = Annotated[str | None, Body(embed=True)]
_Number = Annotated[float, Body(embed=True, allow_inf_nan=False)]
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"}


class _Spelling(CommandLine):
    """A folder's hints name the options of the commands that take --live."""

    def offers(self, name: str) -> bool:
        return name != "wait"

    def option(self, name: str, value: object) -> str:
        return super().option("source" if name == "live" else name, value)


def make_app(booth: Booth, port: int) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    page, policy = render()

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        with spelt_for(_Spelling()):
            response = _refusal(request, port) or await answer(request)
        response.headers.update(_HEADERS)
        return response

    @app.exception_handler(BiometricError)
    async def explain(request: Request, error: BiometricError) -> Response:
        return _error(400, str(error), error.hint)

    @app.exception_handler(RequestValidationError)
    async def explain_values(request: Request, error: RequestValidationError) -> Response:
        faults = " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors())
        return _error(400, faults, "correct it, and try again.")

    @app.get("/")
    def show_page() -> Response:
        return HTMLResponse(page, headers={"Content-Security-Policy": policy})

    @app.get("/api/state")
    def state() -> Response:
        return JSONResponse(booth.state())

    @app.post("/api/choose")
    def choose(output: _Choice = None, stream: _Choice = None, pulses: _Choice = None) -> None:
        with booth.setting_up() as equipment:
            equipment.choose(output, stream, pulses)

    @app.post("/api/calibrate")
    def calibrate(gain_db: _Number) -> None:
        with booth.setting_up() as equipment:
            equipment.settle()
            equipment.playback.play_steady(gain_db)

    @app.post("/api/level")
    def level(dba: _Number) -> None:
        with booth.setting_up() as equipment:
            equipment.playback.set_level(dba)

    @app.post("/api/wiring")
    def wiring() -> None:
        with booth.setting_up() as equipment:
            equipment.check_wiring()

    @app.post("/api/visit")
    def visit(
        kind: _Text, subject: _Text, nonce: _Choice = None, consent_form: _Choice = None, consent_until: _Choice = None
    ) -> None:
        given = {"nonce": nonce, "consent_form": consent_form, "consent_until": consent_until}
        booth.start(Claim(kind, subject, {name: value for name, value in given.items() if value is not None}))

    @app.post("/api/stop")
    def stop() -> None:
        booth.stop()

    @app.post("/api/pause")
    def pause() -> None:
        booth.stop("Press Resume to go on. A visit that waits for 15 minutes is lost.")

    orders = {"resume": booth.resume, "finish": booth.finish, "cancel": booth.cancel, "next": booth.clear}
    for name, order in orders.items():
        app.post(f"/api/{name}")(order)
    return app


def _refusal(request: Request, port: int) -> Response | None:
    """Another site can make the browser send requests here, and can point a host name of its own at 127.0.0.1."""
    headers, host = request.headers, request.headers.get("host")
    hint = f"type http://127.0.0.1:{port} into the browser's address bar."
    if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        return _error(403, "The station does not answer to that host name.", hint)
    is_own_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
    is_own_site = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    if not (is_own_origin and is_own_site) and not _is_link(request):
        return _error(403, "The station refuses requests from other sites.", hint)
    # No form can send this type, and a browser asks first before another site's script may.
    if request.method == "POST" and headers.get("content-type", "").partition(";")[0] != "application/json":
        return _error(415, "An order must be JSON.", "send it as application/json.")
    return None


def _is_link(request: Request) -> bool:
    """Whether the page is being opened as a tab of its own. That changes nothing, and its opener cannot read it."""
    fetch = request.headers.get("sec-fetch-mode"), request.headers.get("sec-fetch-dest")
    return (request.method, request.scope["path"]) == ("GET", "/") and fetch == ("navigate", "document")


def _error(status: int, message: str, hint: str) -> Response:
    return JSONResponse({"error": message, "hint": hint}, status)
