import ast
import inspect
import re
from functools import reduce
from pathlib import Path
from unittest.mock import Mock

import pytest
from typer.main import get_command

import biometric
from biometric.commands import app
from biometric.readers.batches import ahead
from biometric.service import spelling
from biometric.service.app import make_app
from biometric.support import hints
from biometric.support.workers import each, workers

PACKAGE = Path(biometric.__file__).parent
LIBRARY = {
    name: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if not (name := path.relative_to(PACKAGE).as_posix()).startswith("commands/")
}
# The first gives flags to pip, and the second describes the tokens to OpenAPI.
NOT_MESSAGES = ("support/installation.py", "service/routes/parameters.py")
FRONT_ENDS = (hints.Python(), hints.CommandLine(), spelling.Http())


def strings(tree):
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = [node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
    return [node.value for node in constants if isinstance(node.value, str)]


def calls(*functions):
    """Each call of these functions of `hints` in the library, with the name of its module."""
    for name, tree in LIBRARY.items():
        imports = [node for node in tree.body if getattr(node, "module", "") == hints.__name__]
        imported = {alias.name for node in imports for alias in node.names} & set(functions)
        spellings = imported | {f"hints.{function}" for function in functions}
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in spellings:
                yield name, node


def commands(group, prefix=""):
    for name, command in group.commands.items():
        yield from commands(command, f"{name} ") if hasattr(command, "commands") else [(prefix + name, command)]


def test_no_message_of_the_library_spells_a_flag_or_a_command():
    spelt = [
        (name, text)
        for name, tree in LIBRARY.items()
        for text in strings(tree)
        if re.search(r"(?<![\w-])--[a-z]|`biometric [a-z]", text) and not name.startswith(NOT_MESSAGES)
    ]
    assert spelt == []


def test_no_spelling_is_fixed_at_import():
    functions = [node for tree in LIBRARY.values() for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    inside = {node for function in functions for statement in function.body for node in ast.walk(statement)}
    assert [name for name, call in calls("option", "offers", "command", "run") if call not in inside] == []


def test_every_option_and_command_in_a_message_exists():
    flags = {
        name: {flag for own in command.params for flag in own.opts} for name, command in commands(get_command(app))
    }
    options = {call.args[0].value for _, call in calls("option", "offers") if isinstance(call.args[0], ast.Constant)}
    assert len(options) > 20
    assert {"--" + name.replace("_", "-") for name in options} <= set().union(*flags.values())
    for _, call in calls("command", "run"):
        name = re.sub(r" [A-Z]+", "", call.args[0].value)
        assert {"--" + keyword.arg.replace("_", "-") for keyword in call.keywords} <= flags[name]


def test_every_keyword_and_call_of_python_exists():
    functions = [
        reduce(getattr, call.removeprefix("biometric.").split("."), biometric) for call in hints.Python.CALLS.values()
    ]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    assert set(hints.Python.KEYWORDS.values()) <= keywords


def test_every_parameter_and_route_of_http_exists():
    paths = make_app(Mock(), Mock(), Mock()).openapi()["paths"]
    routes = {f"{method.upper()} {path}": route for path, own in paths.items() for method, route in own.items()}
    assert set(spelling.ROUTES.values()) <= routes.keys()
    assert set(spelling.PARAMETERS) <= {own["name"] for route in routes.values() for own in route.get("parameters", ())}


def test_the_consoles_fields_are_named_as_its_page_labels_them():
    page = (PACKAGE / "service/console/page.html").read_text("utf-8")
    form = re.search(r"<label>Rate .*?</form>", page, re.DOTALL)[0]
    labels = {
        re.search(r'name="(\w+)"', label)[1]: re.sub(r"<select.*</select>|<.*?>", "", label).strip()
        for label in re.findall(r"<label.*</label>", form)
    }
    assert labels == spelling.Console.FIELDS


@pytest.mark.parametrize(
    "say, expected",
    [
        (lambda: hints.option("rate"), ["`rate_hz=`", "--rate", "the query parameter `rate`"]),
        (
            lambda: hints.option("allow_lookalike", True),
            ["`allow_lookalike=True`", "--allow-lookalike", "the query parameter `allow_lookalike=true`"],
        ),
        (
            lambda: hints.option("event", {"a": (1, 2)}),
            ["`events={'a': (1, 2)}`", "--event a=1,2", "the query parameter `event=a=1,2`"],
        ),
        (lambda: hints.option("f0"), ["`f0_hz=`", "--f0", "`biometric init --f0`"]),
        (lambda: hints.offers("threshold"), [True, True, False]),
        (
            lambda: hints.run("delete", session=1),
            [
                "call `Gallery.delete(session=1)`",
                "run `biometric delete --session 1`",
                "send `DELETE /v1/subjects/{subject}?session=1`",
            ],
        ),
        (lambda: hints.command("log", archive=None), ["`biometric log --archive`"] * 3),
    ],
)
def test_each_front_end_has_its_spelling(say, expected):
    for front_end, text in zip(FRONT_ENDS, expected):
        with hints.spelt_for(front_end):
            assert say() == text
    assert say() == expected[0]


def test_workers_spell_as_their_parent_does():
    with hints.spelt_for(hints.CommandLine()):
        assert list(ahead(hints.option, ["rate"], 1)) == ["--rate"]
        with workers(2, None):
            assert each(hints.option, [("rate",)], "Spelling") == ["--rate"]


def test_one_fault_reads_in_each_callers_words_and_the_file_keeps_its_name(tmp_path, run):
    path = tmp_path / "a --force `rate_hz=` {rate}.txt"
    path.write_text("1\n2\n3\n" * 300)
    message = f"{path} has no time column and does not state its rate."
    assert run("quality", path, "--json").data == {"error": message, "hint": "give it with --rate."}
    with pytest.raises(biometric.BiometricError) as raised:
        biometric.read_session(path)
    assert (str(raised.value), raised.value.hint) == (message, "give it with `rate_hz=`.")
