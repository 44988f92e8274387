import re
from dataclasses import fields
from pathlib import Path

import pytest
from typer.main import get_command

from biometric import Gallery
from biometric.commands import app
from biometric.studies.recipe import Recipe

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def commands(group, prefix=""):
    for name, command in group.commands.items():
        yield from commands(command, f"{name} ") if hasattr(command, "commands") else [(prefix + name, command)]


def test_every_command_method_and_setting_is_documented():
    assert [name for name, _ in commands(get_command(app)) if not re.search(f"`{name}[ `]", page("commands"))] == []
    assert [name for name in vars(Gallery) if name[0] != "_" and f"`{name}(" not in page("python")] == []
    settings = [field.name for section in vars(Recipe()).values() for field in fields(section)]
    assert [name for name in settings if f"`{name}`" not in page("studies")] == []


def test_every_documented_flag_exists():
    root = get_command(app)
    options = [option for _, command in [("", root), *commands(root)] for option in command.params]
    real = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    written = {flag for text in PAGES.values() for flag in re.findall(r"(?<![\w-])--[a-z][\w-]+", text)}
    assert written - real == {"--help", "--nworkers", "--nthreads", "--size"}  # Two of Dask, one of benchmarks/.


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", PAGES[path]):
        target = path.parent / name if name else path
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
    assert path.name == "README.md" or f"docs/{path.name}" in PAGES[ROOT / "README.md"]


def test_the_python_example_runs(run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run("simulate", "people")
    exec(re.search(r"```python\n(.*?)```", page("python"), re.DOTALL)[1])
    assert re.search(r"(?m)^S03 \S+ True$", capsys.readouterr().out)
