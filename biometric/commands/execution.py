"""What every command shares: groups of options, `--json`, errors and the exit status."""

import dataclasses
import functools
import inspect
import json
import os
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from biometric.commands import help_pages
from biometric.commands.argument_order import check_order
from biometric.support import hints, limits, progress
from biometric.support.errors import BiometricError, StorageError, UserCodeError

ERROR, POOR_QUALITY = 2, 3
STATUS = {"accept": 0, "identified": 0, "reject": 1, "unknown": 1, "retry": POOR_QUALITY, "locked": 4}
typed_options: ContextVar[set[str]] = ContextVar("typed_options")
"""The running command's parameters that were given, even if as their defaults."""
_MOST_WARNINGS = 8
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


@dataclasses.dataclass(frozen=True)
class Table:
    captions: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclasses.dataclass(frozen=True)
class Answer:
    """A command's result, for programs (`data`) and for people (`lines`). Both get `data["warnings"]`."""

    data: dict[str, Any]
    lines: Sequence[str | Table]
    status: int = 0
    then: Callable[[], None] | None = None
    """Work that goes on once the answer is shown."""
    json_only: Sequence[str] = ()
    """Warnings that a person has been told already."""


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A mistake in the arguments is an error like any other, so `--json` gives it as JSON too."""
        words = list(args)
        as_json = "--json" in words
        try:
            rest = super().parse_args(ctx, args)
        except Exception as error:
            if as_json and hasattr(error, "format_message"):
                print(json.dumps({"error": error.format_message(), "hint": f"see `{ctx.command_path} --help`."}))
            raise
        typed_options.set({name for name in ctx.params if ctx.get_parameter_source(name).name == "COMMANDLINE"})
        if not ctx.resilient_parsing:
            self._check_order(_name(ctx), words, as_json)
        return rest

    def _check_order(self, name: str, words: list[str], as_json: bool) -> None:
        with_values = [option for option in self.params if isinstance(option, TyperOption) and not option.is_flag]
        try:
            check_order(name, words, {flag: option.nargs for option in with_values for flag in option.opts})
        except BiometricError as error:
            _show_error(error, as_json)
            raise typer.Exit(ERROR) from None

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        super().format_help_text(ctx, formatter)
        help_pages.write_examples(_name(ctx), formatter)


def _name(ctx: Any) -> str:
    """Such as `verify` or `token create`."""
    return ctx.command_path.removeprefix(f"{ctx.find_root().command_path} ")


def command(function: Callable[..., Answer]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter as options of their own, and hands back the dataclass."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)
    parameters.append(inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Json))

    @functools.wraps(function)
    def run(as_json: bool, **values: Any) -> None:
        with hints.spelt_for(hints.CommandLine()):
            for name, group in groups.items():
                values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            raise typer.Exit(_perform(functools.partial(function, **values), as_json))

    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _perform(work: Callable[[], Answer], as_json: bool) -> int:
    token = progress.shown.set(True)
    tolerate_any_encoding()
    try:
        answer = _with_logged_warnings(work)
        _show(answer, as_json)
        if answer.then:
            as_json = False
            answer.then()
    except (Exception, KeyboardInterrupt) as raised:
        if os.environ.get("BIOMETRIC_DEBUG") and not isinstance(raised, BiometricError):
            raise
        _show_error(_explain(raised), as_json and not isinstance(raised, BrokenPipeError))
        return ERROR
    finally:
        progress.shown.reset(token)
    return answer.status


def _with_logged_warnings(work: Callable[[], Answer]) -> Answer:
    from biometric.commands.logged_warnings import logged_warnings

    with logged_warnings(_warn) as logged:
        answer = work()
    if not logged:
        return answer
    data = answer.data | {"warnings": [*logged, *answer.data.get("warnings", ())]}
    return dataclasses.replace(answer, data=data, json_only=[*logged, *answer.json_only])


def tolerate_any_encoding() -> None:
    """A console or a pipe in a legacy code page must not turn an answer into a crash."""
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")


def _show_error(error: BiometricError, as_json: bool) -> None:
    if isinstance(error, UserCodeError):
        for line in error.trace.splitlines():
            print(printable(line), file=sys.stderr)
    print(printable(f"Error: {error}"), file=sys.stderr)
    if error.hint:
        print(printable(f"Hint: {error.hint}"), file=sys.stderr)
    if as_json:
        print(json.dumps({"error": str(error), "hint": error.hint}))


def _explain(error: BaseException) -> BiometricError:
    # A StorageError says what was changed all the same, and a UserCodeError where in the user's code it arose.
    if limits.ran_out_of_memory(error) and not isinstance(error, StorageError | UserCodeError):
        return limits.memory_error()
    if isinstance(error, BiometricError):
        return error
    if isinstance(error, KeyboardInterrupt | typer.Abort):
        return BiometricError("Interrupted.")
    if isinstance(error, OSError):
        return BiometricError(
            f"{error.filename or 'Output'}: {error.strerror}.", "check the path, rights and free space."
        )
    return BiometricError(f"Unexpected {type(error).__name__}: {error}", "rerun with BIOMETRIC_DEBUG=1 and report it.")


def _show(answer: Answer, as_json: bool) -> None:
    warnings = [text for text in dict.fromkeys(answer.data.get("warnings", ())) if text not in answer.json_only]
    if len(warnings) > _MOST_WARNINGS:
        half = _MOST_WARNINGS // 2
        warnings[half:-half] = [f"… and {len(warnings) - 2 * half} more, which --json lists."]
    if as_json:
        print(json.dumps(answer.data, allow_nan=False))
    for line in () if as_json else answer.lines:
        print(layout(line) if isinstance(line, Table) else printable(line))
    sys.stdout.flush()
    for warning in warnings:
        _warn(warning)


def _warn(text: str) -> None:
    print(printable(f"Warning: {text}"), file=sys.stderr)


def printable(text: str) -> str:
    """File names and captions may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)


def layout(table: Table) -> str:
    rows = [[printable(str(cell)) for cell in row] for row in (table.captions, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows)
