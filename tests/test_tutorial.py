"""Runs the tutorial's own commands, and holds their output against the page."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "tutorial.md").read_text("utf-8")
DECIMAL = re.compile(r"-?\d+\.\d+")


def steps():
    for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL):
        for step in re.split(r"(?m)^\$ biometric ", block)[1:]:
            yield step.split("\n", 1)


def words(text):
    """A table's rules and padding follow the width of its numbers, and Windows has its own path separator."""
    return re.sub(r"-{3,}", "-", DECIMAL.sub("#", text)).replace("\\", "/").split()


def decimals(text):
    return [float(number) for number in DECIMAL.findall(text)]


def test_the_commands_print_what_the_page_shows(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    statuses = []
    for command, shown in steps():
        result = run(*shlex.split(command), BIOMETRIC_PASSPHRASE="a long passphrase")
        printed = result.out + result.err
        # A slow machine logs its progress.
        printed = re.sub(r"(?m)^[A-Z][a-z ]+: \d+( of \d+)?\n", "", printed)
        assert words(printed) == words(shown), command
        assert decimals(printed) == pytest.approx(decimals(shown), rel=0.01, abs=0.02), command
        statuses.append(result.status)
    assert statuses == [0] * 7 + [1, 0, 1, 0]


def test_the_python_pages_examples_print_what_it_shows():
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert tried and not failed
