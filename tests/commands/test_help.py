import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from biometric.commands import app

ROOT = get_command(app)
COMMANDS = {
    f"{name} {member}".strip(): command
    for name, entry in ROOT.commands.items()
    for member, command in getattr(entry, "commands", {"": entry}).items()
}


def test_help_lists_every_command_once_and_each_group_has_an_example(run):
    groups = re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", run("--help").out)[1:]
    names = {title: re.findall(r"(?m)^  ([a-z]+) ", text) for title, text in groups}
    assert sorted(name for own in names.values() for name in own) == sorted(ROOT.commands)
    assert len(groups) > 1
    for title, text in groups:
        assert re.search(r"Example: biometric (\w+)", text)[1] in names[title]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_shows_examples_that_parse(run, name):
    examples = re.findall(r"(?m)^  biometric (.*)", run(*name.split(), "--help").out)
    assert examples
    for example in examples:
        assert f"{example} ".startswith(f"{name} ")
        # An unknown flag, a missing or extra argument, and a value of the wrong type all raise here.
        COMMANDS[name].make_context(name, shlex.split(example.removeprefix(name)))


def test_the_version_is_the_projects(run):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    answer = run("--version")
    assert (answer.status, answer.out) == (0, f"biometric {project['version']}\n")


def test_help_survives_a_legacy_code_page():
    command = [sys.executable, "-m", "biometric", "average", "--help"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp866"}, capture_output=True)
    assert done.returncode == 0 and b"--reject" in done.stdout


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_and_options(run):
    script = run("--completion", "bash").out + (
        'ask() { COMP_WORDS=(biometric "$@"); COMP_CWORD=$#; _biometric_completion biometric; echo ${COMPREPLY[@]}; }\n'
        "ask ver; ask token re; ask verify S01 --key"
    )
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", script], env=env, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["verify", "revoke", "--key-file"]
