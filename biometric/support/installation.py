"""How this copy was installed, and so which command adds to it.

The name `biometric` on the public index is someone else's, so no command here asks an index for it.
The origin comes from the installer's direct_url.json (PEP 610).
"""

import json
import os
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from biometric.support.quoting import command_line

_NAME = "biometric"
_CHECKOUT = Path(__file__).resolve().parents[2]


def version() -> str:
    try:
        return metadata.version(_NAME)
    except metadata.PackageNotFoundError:
        return tomllib.loads((_CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


def install_command(*arguments: str) -> str:
    """It names the running Python, since the `pip` on the PATH may belong to another."""
    if (_installer_file("INSTALLER") or "").strip() == "uv":
        return command_line(["uv", "pip", "install", "--python", sys.executable, *arguments])
    return command_line([sys.executable, "-m", "pip", "install", *arguments])


def extra_command(extra: str) -> str:
    try:
        requirements = metadata.requires(_NAME) or []
    except metadata.PackageNotFoundError:
        return install_command("--editable", f"{_CHECKOUT}[{extra}]")
    try:
        arguments = _from_origin(json.loads(_installer_file("direct_url.json") or ""), extra)
    except (ValueError, KeyError, TypeError):
        arguments = []
    # Without a usable origin, the extra's libraries are named one by one.
    marker = re.compile(rf"""; *extra == ["']{extra}["']""")
    return install_command(*arguments or [line.partition(";")[0] for line in requirements if marker.search(line)])


def _from_origin(origin: dict[str, Any], extra: str) -> list[str]:
    """Nothing for an origin that is gone, or whose address may hold a credential."""
    url, subdirectory = urlsplit(origin["url"]), origin.get("subdirectory")
    if url.query:
        return []
    if repository := origin.get("vcs_info"):
        user = "git@" if url.username == "git" and url.scheme == "ssh" else ""
        # Older releases of pip refuse a local repository's address if it has no host.
        host = url.netloc.rpartition("@")[2] or "localhost"
        address = f"{repository['vcs']}+{url.scheme}://{user}{host}{url.path}"
        # The commit that is installed, so that adding an extra is never an upgrade.
        address += f"@{repository['commit_id']}" + (f"#subdirectory={subdirectory}" if subdirectory else "")
        return [f"{_NAME}[{extra}] @ {address}"]
    path = Path(url2pathname(url.path))
    if url.scheme != "file" or url.netloc or subdirectory or not os.path.exists(path):
        return []
    editable = ["--editable"] if origin.get("dir_info", {}).get("editable") else []
    return [*editable, f"{path}[{extra}]"]


def _installer_file(name: str) -> str | None:
    try:
        return metadata.distribution(_NAME).read_text(name)
    except metadata.PackageNotFoundError:
        return None
