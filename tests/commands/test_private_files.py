"""Windows is a mock here: its two programs answer as their documentation shows."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from biometric.evaluation.data.cache import FeatureCache
from templates_db import permissions

USER = "S-1-5-21-1004336348-1177238915-682003330-1001"
PRIVATE = (
    "C:\\lab\\x VORDEFINIERT\\Administratoren:(F)\r\n         NT-AUTORITÄT\\SYSTEM:(F)\r\n         DESK\\jürgen:(F)\r\n"
)


@pytest.fixture
def windows(monkeypatch):
    """`changed` has, for each path that icacls changed, its arguments and whether the path was still empty."""
    system = SimpleNamespace(listing=PRIVATE, failure=None, changed={})

    def run(command, **options):
        program, *arguments = command
        if system.failure:
            raise system.failure
        if program.name == "whoami.exe":
            return SimpleNamespace(stdout=f'"desk\\jürgen","{USER}"\r\n'.encode("cp850"))
        if arguments[1:]:
            path = Path(arguments[0])
            system.changed[path] = arguments[1:], not (list(path.iterdir()) if path.is_dir() else path.read_bytes())
        return SimpleNamespace(stdout=system.listing.encode("cp850"))

    monkeypatch.setattr(permissions, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "run", run)
    return system


@pytest.fixture
def write_all(run, db, key, tmp_path):
    def write():
        files, folders = (
            [tmp_path / name for name in names] for names in (("k", "new", "copy"), ("out", "saved", "c"))
        )
        access = ("--db", db, "--key-file", key)
        (tmp_path / "exports").mkdir()
        answers = [
            run("keygen", files[0]),
            run("init", "--db", files[1], "--key-file", key),
            run("backup", files[2], *access),
            run("export", "person-0", folders[0], *access),
            run("quality", "--live", tmp_path / "exports", "--wait", 0.1, "--save", folders[1]),
        ]
        FeatureCache(folders[2]).put("key", ({}, {}))
        assert not any("could not be restricted" in answer.err for answer in answers)
        return files, folders

    return write


def test_modes_keep_others_out(write_all):
    files, folders = write_all()
    assert [path.stat().st_mode & 0o777 for path in files + folders] == [0o600] * 3 + [0o700] * 3


def test_windows_restricts_each_before_anything_is_written_to_it(windows, write_all):
    files, folders = write_all()
    for paths, rights in ((files, "F"), (folders, "(OI)(CI)F")):
        grants = [f"*{USER}:{rights}", f"*S-1-5-18:{rights}", f"*S-1-5-32-544:{rights}"]
        assert [windows.changed[path] for path in paths] == [(["/inheritance:r", "/grant:r", *grants], True)] * 3


@pytest.mark.parametrize(
    "trouble",
    [
        {"failure": FileNotFoundError()},
        {"failure": subprocess.CalledProcessError(5, "icacls")},
        {"listing": "E:\\lab.key\r\nNo permissions are set. All users have full control.\r\n"},
        {"listing": PRIVATE + "         Jeder:(OI)(CI)(RX)\r\n"},
    ],
)
def test_the_user_is_told_when_windows_cannot(run, windows, tmp_path, trouble):
    vars(windows).update(trouble)
    answer = run("keygen", tmp_path / "lab.key", "--json")
    (warning,) = answer.data["warnings"]
    assert answer.status == 0 and "lab.key could not be restricted" in warning
    assert answer.err == f"Warning: {warning}\n"


def test_the_user_is_told_when_a_drive_ignores_modes(run, db, key, tmp_path, monkeypatch):
    (folder := tmp_path / "stick").mkdir()
    folder.chmod(0o777)
    monkeypatch.setattr(Path, "chmod", lambda path, mode: None)
    assert "could not be restricted" in run("export", "person-0", folder, "--db", db, "--key-file", key).err
