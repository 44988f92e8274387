"""The messages of `gallery/decisions` that still spell flags and commands, reworded for HTTP."""

import re
from typing import Any

from starlette.responses import JSONResponse

_SENTENCES = ("error", "hint", "reasons", "warnings")
_PERSON = "/v1/subjects/{subject}"
_PHRASES = {
    r"run `biometric confirm` with --session (\d+)": rf"send `POST {_PERSON}/confirm?session=\1`",
    r"`biometric delete --session (\d+)`": rf"`DELETE {_PERSON}?session=\1`",
    r"`biometric delete --session`": f"`DELETE {_PERSON}?session=N`",
    r"run `biometric unlock`": f"send `POST {_PERSON}/unlock`",
    r"`biometric restore`": f"`POST {_PERSON}/restore`",
    r"`biometric enroll`": f"`POST {_PERSON}/sessions`",
    r"add --force\.$": "add the query parameter `force=true`.",
    r"add --allow-lookalike\.$": "add the query parameter `allow_lookalike=true`.",
}


class WordedResponse(JSONResponse):
    """Every JSON answer and error leaves through this."""

    def render(self, content: Any) -> bytes:
        worded = {key: _reworded(content[key]) for key in _SENTENCES if key in content}
        if "corrections" in content:
            worded["corrections"] = [own | {"text": for_http(own["text"])} for own in content["corrections"]]
        return super().render(content | worded)


def for_http(text: str) -> str:
    """A command that has no route stays as it is, with its flags: someone must run it on the server."""
    for phrase, replacement in _PHRASES.items():
        text = re.sub(phrase, replacement, text)
    return text


def _reworded(value: str | list[str]) -> str | list[str]:
    return for_http(value) if isinstance(value, str) else [for_http(text) for text in value]
