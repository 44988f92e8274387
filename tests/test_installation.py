"""The records are those of the Direct URL Data Structure specification, as pip writes them."""

import json
import shlex
import sys

import pytest

from biometric.support import installation
from biometric.support.errors import MissingExtraError, require

METADATA = """Metadata-Version: 2.4
Name: biometric
Version: 9.0
Requires-Dist: numpy>=2
Requires-Dist: fastapi>=0.115; extra == 'serve'
Requires-Dist: uvicorn>=0.30; extra == "serve"
Requires-Dist: torch>=2.4; extra == 'cnn'
"""
GIT = {"vcs_info": {"vcs": "git", "commit_id": "abc123", "requested_revision": "main"}}
LIBRARIES = ["fastapi>=0.115", "uvicorn>=0.30"]


@pytest.fixture
def hint(tmp_path, monkeypatch):
    def install(origin, installer="pip"):
        (folder := tmp_path / "biometric-9.0.dist-info").mkdir()
        (folder / "METADATA").write_text(METADATA)
        (folder / "INSTALLER").write_text(f"{installer}\n")
        if origin is not None:
            (folder / "direct_url.json").write_text(json.dumps(origin))
        monkeypatch.syspath_prepend(tmp_path)
        with pytest.raises(MissingExtraError) as raised:
            require("serve", "no_such_module")
        return shlex.split(raised.value.hint.removeprefix("run: "))

    return install


@pytest.mark.parametrize(
    ("origin", "address"),
    [
        ({"url": "https://example.org/lab/b.git"}, "git+https://example.org/lab/b.git@abc123"),
        ({"url": "https://me:s3@cret@example.org:8443/b.git"}, "git+https://example.org:8443/b.git@abc123"),
        ({"url": "https://s3cret@example.org/b.git"}, "git+https://example.org/b.git@abc123"),
        ({"url": "ssh://git@example.org/b.git"}, "git+ssh://git@example.org/b.git@abc123"),
        ({"url": "file:///srv/b", "subdirectory": "src"}, "git+file://localhost/srv/b@abc123#subdirectory=src"),
    ],
)
def test_a_git_url_keeps_its_commit_and_loses_its_credentials(hint, origin, address):
    assert hint(origin | GIT) == [sys.executable, "-m", "pip", "install", f"biometric[serve] @ {address}"]


@pytest.mark.parametrize(
    ("name", "record", "flags"),
    [
        ("my folder", {"dir_info": {}}, []),
        ("checkout", {"dir_info": {"editable": True}}, ["--editable"]),
        ("biometric-9.0-py3-none-any.whl", {"archive_info": {}}, []),
    ],
)
def test_a_local_origin(hint, tmp_path, name, record, flags):
    (path := tmp_path / name).touch()
    assert hint({"url": path.as_uri()} | record)[4:] == [*flags, f"{path}[serve]"]


@pytest.mark.parametrize(
    "origin",
    [
        None,
        {"no": "url"},
        {"url": "file:///no/longer/here.whl", "archive_info": {}},
        {"url": "https://example.org/s3cret/b.whl", "archive_info": {}},
        {"url": "https://example.org/b.git?token=s3cret"} | GIT,
    ],
)
def test_without_a_usable_origin_the_libraries_are_named(hint, origin):
    assert hint(origin)[4:] == LIBRARIES


def test_an_environment_that_uv_made_has_no_pip(hint):
    assert hint(None, "uv") == ["uv", "pip", "install", "--python", sys.executable, *LIBRARIES]


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\lab\.venv\Scripts\python.exe")
    monkeypatch.setattr(sys, "platform", "win32")
    assert installation.install_command("mne>=1.13") == r'C:\lab\.venv\Scripts\python.exe -m pip install "mne>=1.13"'
