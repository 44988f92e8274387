"""The interactive documentation at /docs: Swagger UI, served from installed files."""

from importlib.resources import files

from fastapi import APIRouter, Response

from biometric.support.errors import require

_FILES = {
    "/docs": ("biometric.service", "docs/page.html", "text/html"),
    "/docs/style.css": ("biometric.service", "docs/style.css", "text/css"),
    "/docs/start.js": ("biometric.service", "docs/start.js", "text/javascript"),
    "/docs/swagger-ui.css": ("fastapi_offline", "static/swagger-ui.css", "text/css"),
    "/docs/swagger-ui-bundle.js": ("fastapi_offline", "static/swagger-ui-bundle.js", "text/javascript"),
}
PATHS = tuple(_FILES)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
router = APIRouter(include_in_schema=False)


def _serve(path: str, package: str, name: str, media_type: str) -> None:
    @router.get(path)
    def read() -> Response:
        # Checked here and not at the start, so that a server upgraded without its extra still runs.
        require("serve", "fastapi_offline")
        content = files(package).joinpath(name).read_bytes()
        return Response(content, media_type=media_type, headers={"Content-Security-Policy": _POLICY})


for _path, _file in _FILES.items():
    _serve(_path, *_file)
