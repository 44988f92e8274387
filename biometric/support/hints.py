"""Options and commands in messages, spelt for whoever will read them.

The library names an option or a command, and the front end that is running spells it:

                                  Python                       command line                    HTTP
    option("rate")                `rate_hz=`                   --rate                          the parameter `rate`
    option("force", True)         `force=True`                 --force                         `force=true`
    command("delete", session=3)  `Gallery.delete(session=3)`  `biometric delete --session 3`  `DELETE /v1/…?session=3`
    run("unlock")                 call `Gallery.unlock()`      run `biometric unlock`          send `POST /v1/…/unlock`

    raise BiometricError(f"{source} does not state its rate.", f"give it with {option('rate')}.")

Each gives a plain `str`, and no finished message is rewritten, so users' own text stays as it is.
Call them where the message is made: a constant of a module would keep the spelling of whoever imported it first.
A name is the command line's, with `_` for `-`. A command's may end with its arguments, as in "calibrate DATASET".
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


class CommandLine:
    """The other front ends fall back on this for what they do not offer."""

    def offers(self, name: str) -> bool:
        return True

    def option(self, name: str, value: object) -> str:
        flag = "--" + name.replace("_", "-")
        return flag if value is None or value is True else f"{flag} {typed(value)}"

    def command(self, name: str, options: Mapping[str, object]) -> tuple[str, str]:
        """The verb that goes with the command, and the command."""
        flags = [CommandLine.option(self, *item) for item in options.items()]
        return "run", f"`{' '.join(['biometric', name, *flags])}`"


class Python(CommandLine):
    KEYWORDS: Mapping[str, str] = {
        "band": "band_hz",
        "channel": "channels",
        "event": "events",
        "events": "events_file",
        "f0": "f0_hz",
        "rate": "rate_hz",
        "reject": "reject_uv",
        "stimulus": "stimuli",
        "window": "window_ms",
    }
    """Any other option has the same name in Python."""
    CALLS: Mapping[str, str] = {
        "average": "biometric.average",
        "init": "Gallery.create",
        **{
            name: f"Gallery.{name}"
            for name in (
                "calibrate",
                "configure",
                "confirm",
                "consent",
                "delete",
                "doctor",
                "enroll",
                "restore",
                "subjects",
                "unlock",
            )
        },
    }

    def option(self, name: str, value: object) -> str:
        return f"`{self._keyword(name, value)}`"

    def command(self, name: str, options: Mapping[str, object]) -> tuple[str, str]:
        if not (call := self.CALLS.get(name.split()[0])):
            return super().command(name, options)
        keywords = ", ".join(self._keyword(key, "..." if value is None else value) for key, value in options.items())
        return "call", f"`{call}({keywords})`"

    def _keyword(self, name: str, value: object) -> str:
        return f"{self.KEYWORDS.get(name, name)}={'' if value is None else value}"


def typed(value: object) -> str:
    """A value as it is typed in a command or a query: `a=1,2` for {"a": (1, 2)}."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}={typed(own)}" for key, own in value.items())
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


_PYTHON = Python()
_front_end: ContextVar[CommandLine] = ContextVar("front_end", default=_PYTHON)


def option(name: str, value: object = None) -> str:
    """`value` is True for a switch, and None to name the option alone. A `str` is shown as it is, without quotes."""
    return _front_end.get().option(name, value)


def offers(name: str) -> bool:
    """Whether the reader can give this option at all. No request over HTTP can set a threshold, for one."""
    return _front_end.get().offers(name)


def command(name: str, /, **options: object) -> str:
    return _front_end.get().command(name, options)[1]


def run(name: str, /, **options: object) -> str:
    """The command after its verb."""
    return " ".join(_front_end.get().command(name, options))


def capitalised(text: str) -> str:
    """For the start of a sentence."""
    return text[:1].upper() + text[1:]


@contextmanager
def spelt_for(front_end: CommandLine) -> Iterator[None]:
    token = _front_end.set(front_end)
    try:
        yield
    finally:
        _front_end.reset(token)


def keeping_spelling(work: Callable[..., T]) -> Callable[..., T]:
    """For work that goes to another thread or process, which would otherwise spell for Python."""
    return partial(_perform, _front_end.get(), work)


def _perform(front_end: CommandLine, work: Callable[..., T], /, *arguments: Any) -> T:
    with spelt_for(front_end):
        return work(*arguments)
