"""The application: access control, the API, the console's and the documentation's pages, and the health check."""

from importlib.metadata import version
from weakref import WeakKeyDictionary

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException

from biometric.gallery.admin.tokens import VERIFIER
from biometric.gallery.served import ServedGallery
from biometric.service import demo, description, docs_page, metrics
from biometric.service.console_page import console_page
from biometric.service.middleware import AccessControl, Limits
from biometric.service.open_visits import OpenVisits
from biometric.service.refusals import explain, wrong_method
from biometric.service.repeats import Repeats
from biometric.service.routes import attempts, decisions, enrolments, people, receipts
from biometric.service.routes import gallery as gallery_routes
from biometric.service.routes.parameters import answers
from biometric.service.schemas.records import Health
from biometric.service.spelling import HttpSpelling
from biometric.service.uploads import Uploads
from biometric.support.errors import BiometricError

_ROUTERS = (
    decisions.read_only,
    decisions.router,
    attempts.router,
    attempts.plain,
    enrolments.router,
    enrolments.plain,
    people.router,
    receipts.router,
    receipts.public,
    gallery_routes.router,
    docs_page.router,
    metrics.router,
)


def make_app(gallery: ServedGallery, uploads: Uploads, limits: Limits, simulated: bool = False) -> FastAPI:
    # FastAPI's own pages of documentation load scripts from outside.
    app = FastAPI(
        title="biometric",
        version=version("biometric"),
        description=description.INTRODUCTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Paths and messages hold people's names. A FastAPI that has no telemetry ignores this.
        telemetry={
            "tracing": False,
            "operation_spans": False,
            "metrics": False,
            "logs": False,
            "auto_configure": False,
        },
    )
    app.state.gallery, app.state.uploads, app.state.samples = gallery, uploads, demo.SAMPLES if simulated else {}
    app.state.attempts, app.state.attempt_log_lengths = OpenVisits("attempt"), WeakKeyDictionary()
    app.state.enrolments = OpenVisits("enrolment")
    app.state.repeats = Repeats(gallery)
    app.state.metrics = metrics.make_registry(gallery)
    app.add_middleware(AccessControl, gallery=gallery, limits=limits)
    app.add_middleware(HttpSpelling)
    app.add_middleware(metrics.Latencies, registry=app.state.metrics)
    for router in (*_ROUTERS, *([demo.router] if simulated else [])):
        app.include_router(router)
    page, policy = console_page()

    async def refuse(request: Request, error: Exception) -> JSONResponse:
        is_wrong_method = isinstance(error, HTTPException) and error.status_code == 405
        # Starlette names only the methods of the first route that fits the path.
        if is_wrong_method and (allowed := description.methods_of(app.openapi(), request.scope["raw_path"])):
            error = wrong_method(allowed)
        token = request.scope.get("token")
        return explain(error, gallery.path, trusted=token is not None and token["role"] != VERIFIER)

    for kind in (HTTPException, RequestValidationError, BiometricError, Exception):
        app.add_exception_handler(kind, refuse)

    @app.get("/healthz", tags=["Server"], **answers("Check that the server runs", Health))
    async def health() -> dict[str, str]:
        """Needs no token, and says nothing about the gallery."""
        return {"status": "ok"}

    @app.get("/", include_in_schema=False)
    async def console() -> HTMLResponse:
        return HTMLResponse(page, headers={"Content-Security-Policy": policy})

    description.complete(app.openapi())  # FastAPI keeps this object, and serves it.
    return app
