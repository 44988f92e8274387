"""Prints each dependency at the lowest version that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [
    line for name, lines in project["optional-dependencies"].items() if name not in ("dev", "test") for line in lines
]
for requirement in project["dependencies"] + extras:
    if requirement.startswith("biometric["):  # One extra that includes others.
        continue
    bounded = re.match(r"([\w-]+)>=([\d.]+)", requirement)
    if bounded is None:
        raise SystemExit(f"{requirement} has no lower bound.")
    print(f"{bounded[1]}=={bounded[2]}")
