import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
OWN = {"biometric", "templates_db"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [own for name, own in project["optional-dependencies"].items() if name not in ("test", "dev")]
    declared = {normalised(requirement) for own in [project["dependencies"], *extras] for requirement in own}
    modules = {name for own in OWN for path in (ROOT / own).rglob("*.py") for name in imported(path)}
    providers = packages_distributions()
    undeclared = {
        name
        for name in (modules & providers.keys()) - OWN - sys.stdlib_module_names
        if declared.isdisjoint(map(normalised, providers[name]))
    }
    assert undeclared <= {"distributed"}  # Whoever has a cluster needs its version of Dask, and is told to install it.
