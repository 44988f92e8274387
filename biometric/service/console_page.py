"""The operator's console, put together as one page."""

from importlib.resources import files

from biometric.pages.assembly import assemble

_SCRIPTS = (
    "calls.js",
    "files.js",
    "session.js",
    "enrolment.js",
    "attempt.js",
    "scores.js",
    "people.js",
    "log.js",
    "start.js",
)


def console_page() -> tuple[str, str]:
    """The page, and its content security policy."""
    return assemble(files("biometric.service") / "console", _SCRIPTS)
