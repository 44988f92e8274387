"""The library's hints name flags and commands. Over HTTP they name query parameters and routes instead."""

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
    r"`biometric subjects`": "`GET /v1/subjects`",
    r"`quality --plot`": "`POST /v1/quality?plot=true`",
    r"--record N\b": "--record",
    # These belong to the gallery, and no request can set them.
    r", or give --threshold": "",
    r"give --f0, or another --matcher": "make the gallery with `biometric init --f0`, or change its matcher",
    r"give it with --f0": "make the gallery with `biometric init --f0`",
    r"check --f0": "check the gallery's F0",
}
_VALUES = ("rate", "unit", "stimulus", "record", "channel", "variable", "axes", "session")
_SWITCHES = ("sub-averages", "trials", "force", "allow-lookalike", "closed-set")
_COMMAND_OR_FLAG = re.compile(rf"`[^`]*`|(?<!\S)--({'|'.join(_VALUES + _SWITCHES)})(?![\w-])")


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
    return _COMMAND_OR_FLAG.sub(_as_parameter, text)


def _reworded(value: str | list[str]) -> str | list[str]:
    return for_http(value) if isinstance(value, str) else [for_http(text) for text in value]


def _as_parameter(found: re.Match[str]) -> str:
    if (flag := found[1]) is None:
        return found[0]
    parameter = flag.replace("-", "_") + ("=true" if flag in _SWITCHES else "")
    starts_sentence = found.start() == 0 or found.string.endswith(". ", 0, found.start())
    return f"{'The' if starts_sentence else 'the'} query parameter `{parameter}`"
