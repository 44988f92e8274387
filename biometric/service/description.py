"""Completes FastAPI's OpenAPI description with whole examples, and the upload, errors and headers that routes share."""

import re
from typing import Any

from biometric.service.refusals import STATUS
from biometric.service.repeats import KEY_HEADER, REPEAT_HEADER
from biometric.service.uploads import MOST_FILES

INTRODUCTION = """\
Enrol, verify and identify people from their frequency-following response or EEG.

**Status 200 means only that a decision was made.** Read `decision`, `enrolled` or `passed` to learn what it was.

An operator's token may use every route. A verifier's token may only verify a claim, with a session or an attempt.
A technician's may also check quality and enrol.
A session of responses is one file for each stimulus, such as `a.csv` and `oo.csv`. Send them together, in one request,
each under the field name `files`. Options go in the query, and one that a route does not know is an error.
 The examples are of simulated listeners.
"""
_ERRORS = {
    "bad-parameter": ("There is no query parameter called 'sessions'.", "this route takes session, list."),
    "bad-input": ("files: Field required.", "send a session as multipart `files`."),
    "token": ("That token has expired.", "ask the gallery's operator for a new one."),
    "role": ("A verifier's token can only verify.", "use an operator's token."),
    "cross-site": ("Requests from another site's pages are refused.", "open the console itself."),
    "unknown-subject": ("Unknown subject: S99 is not enrolled in lab.db.", "`GET /v1/subjects` lists who is."),
    "unknown-attempt": ("This token has no such attempt, or it has expired.", "start another attempt."),
    "unknown-route": ("There is no such route.", "/docs lists the routes."),
    "no-receipt": ("This nonce has no receipt, or it has expired.", "ask again while the visit runs."),
    "timeout": ("The upload has stalled.", "send it again."),
    "stale": ("sim01 has changed in the meantime, so nothing was done.", "look at them again first."),
    "nonce-used": ("This nonce has a receipt already.", "make a new one for each claim."),
    "withdrawn": ("This attempt's answer no longer holds.", "start another attempt."),
    "too-large": ("The upload is over 64 MiB.", "average or compress the recording first."),
    "key-reused": (f"This {KEY_HEADER} was used with other files.", "make a new key for each new request."),
    "rate-limit": ("Over 1200 requests in a minute.", "wait 1 s."),
    "too-many-attempts": ("This token has 16 attempts open.", "finish one, or wait for one to expire."),
    "server": ("The server cannot answer this.", "ask its operator to read its log."),
    "busy": ("Another process has locked the gallery.", "send the request again in 5 s."),
}
"""An example of each code's `error` and `hint`."""
_MEANINGS = {
    400: "A parameter or the files cannot be used.",
    401: "There is no valid token.",
    403: "The token's role does not allow this, or another site's page sent the request.",
    404: "The person, attempt, receipt or route is unknown. A verifier is never told that a person is unknown.",
    408: "The request took too long to arrive.",
    409: "A person has changed since an earlier answer, or the nonce was used before.",
    413: "The request is too large.",
    422: f"The `{KEY_HEADER}` belongs to another request.",
    429: "There were too many requests, or too many attempts are open.",
    500: "The gallery is damaged or cannot be written, or the server failed.",
    503: "Another process has locked the gallery.",
}
_HEADERS = {
    401: {"WWW-Authenticate": "Always `Bearer`."},
    429: {"Retry-After": "With `rate-limit`, the seconds to wait."},
    503: {"Retry-After": "The seconds to wait."},
}
_FIRST_KEYS = ("attempt", "subject", "decision")
_UPLOAD = {
    "type": "object",
    "description": "A session, or a block of one.",
    "required": ["files"],
    "properties": {
        "files": {
            "type": "array",
            "minItems": 1,
            "maxItems": MOST_FILES,
            # Swagger UI and client generators know a file only by this format.
            "items": {"type": "string", "format": "binary"},
            "description": "All the files of one session together, in any supported format: one for each stimulus, "
            "named for it. Name sub-averages as `a/1.txt` and `a/2.txt`.",
        }
    },
}


def complete(described: dict[str, Any]) -> None:
    schemas = {name: own for name, own in described["components"]["schemas"].items() if not name.startswith("Body_")}
    for schema in schemas.values():
        schema["examples"] = [_example(schema, schemas)]
    described["components"]["schemas"] = schemas | {"Upload": _UPLOAD}
    for path, operations in described["paths"].items():
        for operation in operations.values():
            _complete_request(operation)
            if operation["responses"].pop("4XX", None):
                _complete_responses(path, operation)


def methods_of(described: dict[str, Any], raw_path: bytes) -> list[str]:
    """Those of the route that a path fits, if a slash in a name is percent-encoded."""
    for template, operations in described["paths"].items():
        if re.fullmatch(re.sub("{.*?}", "[^/]+", template).encode(), raw_path):
            return [method.upper() for method in operations]
    return []


def _complete_request(operation: dict[str, Any]) -> None:
    if body := operation.get("requestBody"):
        body["content"]["multipart/form-data"]["schema"] = {"$ref": "#/components/schemas/Upload"}
    for parameter in operation.get("parameters", ()):
        # An optional parameter can be left out, but it cannot be null.
        if choices := parameter["schema"].pop("anyOf", None):
            parameter["schema"] |= choices[0]


def _complete_responses(path: str, operation: dict[str, Any]) -> None:
    statuses = [400, 401, 403, 413, 429, 500, 503]
    if "{" in path:
        statuses += [404, 409]
    if "requestBody" in operation:
        statuses.append(408)
    if any(parameter["name"] == KEY_HEADER for parameter in operation.get("parameters", ())):
        operation["responses"]["200"]["headers"] = _headers({REPEAT_HEADER: "`true` if this answer is a repeat."})
        statuses += [409, 422]
    operation["responses"] |= {str(status): _error(status) for status in sorted(statuses)}


def _example(schema: dict[str, Any], schemas: dict[str, Any]) -> Any:
    """From the fields' own examples, with only the keys that are always there."""
    if "examples" in schema:
        return schema["examples"][0]
    if "$ref" in schema:
        return _example(schemas[schema["$ref"].split("/")[-1]], schemas)
    if "items" in schema:
        return [_example(schema["items"], schemas)]
    keys = sorted(schema["required"], key=lambda key: key not in _FIRST_KEYS)
    return {key: _example(schema["properties"][key], schemas) for key in keys}


def _error(status: int) -> dict[str, Any]:
    examples = {
        code: {"value": {"error": message, "hint": hint, "codes": [code]}}
        for code, (message, hint) in _ERRORS.items()
        if STATUS[code] == status
    }
    return {
        "description": f"{_MEANINGS[status]} Codes: {', '.join(f'`{code}`' for code in examples)}.",
        "headers": _headers(_HEADERS.get(status, {})),
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}, "examples": examples}},
    }


def _headers(meanings: dict[str, str]) -> dict[str, Any]:
    return {name: {"description": meaning, "schema": {"type": "string"}} for name, meaning in meanings.items()}
