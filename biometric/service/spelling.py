"""How hints are spelt by the service: as query parameters and routes, or as the console's fields and buttons."""

from collections.abc import Mapping

from starlette.types import ASGIApp, Receive, Scope, Send

from biometric.support.hints import CommandLine, spelt_for, typed

_PERSON = "/v1/subjects/{subject}"
ROUTES = {
    "confirm": f"POST {_PERSON}/confirm",
    "consent": f"POST {_PERSON}/consent",
    "delete": f"DELETE {_PERSON}",
    "enroll": f"POST {_PERSON}/sessions",
    "quality": "POST /v1/quality",
    "restore": f"POST {_PERSON}/restore",
    "subjects": "GET /v1/subjects",
    "unlock": f"POST {_PERSON}/unlock",
}
"""Any other command must be run on the server, and keeps the command line's spelling."""
PARAMETERS = (
    *("rate", "unit", "stimulus", "record", "channel", "sub_averages", "variable", "axes", "trials"),
    *("pulses", "event", "reference", "delay"),
    *("session", "force", "allow_lookalike", "closed_set", "plot"),
)
_GALLERY_SETTINGS = {"f0": "init", "matcher": "configure"}
"""Options that belong to the gallery, and the command that sets each."""


class Http(CommandLine):
    def offers(self, name: str) -> bool:
        return name in PARAMETERS

    def option(self, name: str, value: object) -> str:
        if name in _GALLERY_SETTINGS:
            return super().command(_GALLERY_SETTINGS[name], {name: value})[1]
        if not self.offers(name):
            return super().option(name, value)
        return f"the query parameter `{name if value is None else _parameter(name, value)}`"

    def command(self, name: str, options: Mapping[str, object]) -> tuple[str, str]:
        if name not in ROUTES:
            return super().command(name, options)
        query = "&".join(_parameter(*item) for item in options.items())
        return "send", f"`{ROUTES[name]}{'?' if query else ''}{query}`"


class Console(Http):
    FIELDS: Mapping[str, str] = {
        "axes": "Axes",
        "channel": "Channels",
        "delay": "Delay (ms)",
        "event": "Events",
        "pulses": "Pulses on channel",
        "rate": "Rate (Hz)",
        "record": "Records",
        "reference": "Reference",
        "stimulus": "Stimuli",
        "sub_averages": "Traces are sub-averages",
        "trials": "An array holds single trials",
        "unit": "Unit",
        "variable": "Variable",
    }
    CONTROLS: Mapping[str, str] = {
        "confirm": "Confirm on the People page",
        "consent": "Consent on the People page",
        "delete": "Erase on the People page",
        "enroll": "Enrol on the Session page",
        "quality": "the Session page",
        "restore": "you press Restore on the People page",
        "subjects": "the People page",
        "unlock": "Unlock on the People page",
    }

    def option(self, name: str, value: object) -> str:
        if name in self.FIELDS:
            return f"“{self.FIELDS[name]}” under Reading options"
        if name == "force":
            return f"{CommandLine().option(name, value)} to {CommandLine().command('enroll', {})[1]} on the server"
        return super().option(name, value)

    def command(self, name: str, options: Mapping[str, object]) -> tuple[str, str]:
        return ("press", self.CONTROLS[name]) if name in self.CONTROLS else super().command(name, options)


def _parameter(name: str, value: object) -> str:
    if value is True:
        return f"{name}=true"
    return f"{name}={'N' if value is None else typed(value)}"


class HttpSpelling:
    """Middleware: whatever the library says while it answers a request is spelt for HTTP."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        from_console = (b"x-console", b"true") in scope.get("headers", ())
        with spelt_for(Console() if from_console else Http()):
            await self.app(scope, receive, send)
