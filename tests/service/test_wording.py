import ast
import re
from pathlib import Path

import pytest

import biometric
from biometric.service.wording import for_http

PACKAGE = Path(biometric.__file__).parent
BEHIND_ROUTES = [
    "gallery/decisions",
    "gallery/storage",
    "modalities",
    "matching",
    "quality",
    "readers",
    "preprocessing",
]
NO_ROUTE_CALLS = {"datasets.py", "bids.py", "averaging.py", "log_archive.py"}


def texts(path):
    """Each string of a file but its docstrings, with 1 for each value in an f-string."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(part.value if isinstance(part, ast.Constant) else "1" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def test_no_message_behind_a_route_is_left_with_a_bare_flag():
    paths = [path for name in BEHIND_ROUTES for path in (PACKAGE / name).rglob("*.py")]
    paths += [PACKAGE / "session.py", PACKAGE / "names.py"]
    flagged = [text for path in paths if path.name not in NO_ROUTE_CALLS for text in texts(path) if "--" in text]
    assert len(flagged) > 30
    assert [text for text in flagged if re.search(r"--[a-z]", re.sub("`biometric .*?`", "", for_http(text)))] == []


@pytest.mark.parametrize(
    "text, worded",
    [
        ("give it with --rate.", "give it with the query parameter `rate`."),
        ("Left out Fz. --channel can ask.", "Left out Fz. The query parameter `channel` can ask."),
        ("add --allow-lookalike.", "add the query parameter `allow_lookalike=true`."),
        ("erase it with `biometric delete --session 3`.", "erase it with `DELETE /v1/subjects/{subject}?session=3`."),
        ("start one with `biometric init --stimulus NAME`.", None),
        ("S01--rate.csv is empty.", None),
    ],
)
def test_flags_become_parameters_but_commands_and_names_stay(text, worded):
    assert for_http(text) == (worded or text)
