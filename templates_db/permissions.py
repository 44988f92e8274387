"""Keeps a computer's other users out of a file or folder: by its mode, or on Windows by its access control list."""

import logging
import os
import re
import subprocess
import sys
from pathlib import Path

# The well-known SIDs of SYSTEM and Administrators, who can take any file anyway, as root can. Backups run as them.
_SYSTEM_SIDS = ("S-1-5-18", "S-1-5-32-544")


def restrict_to_owner(path: Path) -> None:
    """Logs a warning where that cannot be done, as on a FAT drive. What is later put in a folder is covered too."""
    try:
        restricted = _set_access_list(path) if sys.platform == "win32" else _set_mode(path)
    except (OSError, subprocess.SubprocessError):
        restricted = False
    if not restricted:
        logging.getLogger(__name__).warning(
            "%s could not be restricted to your account, so other users of this computer may be able to read it. "
            "Move it to a private folder on a local disk.",
            path,
        )


def _set_mode(path: Path) -> bool:
    path.chmod(0o700 if path.is_dir() else 0o600)
    return not path.stat().st_mode & 0o077


def _set_access_list(path: Path) -> bool:
    # SIDs, since accounts' names depend on the language of Windows.
    user = re.search(r'"(S-1-[\d-]+)"\s*$', _run("whoami", "/user", "/fo", "csv", "/nh"))
    if user is None:
        return False
    sids = dict.fromkeys((user[1], *_SYSTEM_SIDS))
    rights = "(OI)(CI)F" if path.is_dir() else "F"
    target = str(path.absolute())
    _run("icacls", target, "/inheritance:r", "/grant:r", *(f"*{sid}:{rights}" for sid in sids))
    # Read back: a drive may keep no list, and a folder that existed may have entries of its own, which stay.
    entries = re.findall(r":((?:\([A-Z,]+\))+)\s*$", _run("icacls", target), re.MULTILINE)
    integrity_labels = [entry for entry in entries if "NW" in entry]
    return len(entries) - len(integrity_labels) == len(sids)


def _run(program: str, *arguments: str) -> str:
    # By its full path, since Windows would look in the current folder first.
    path = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", f"{program}.exe")
    done = subprocess.run([path, *arguments], stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=30)
    return done.stdout.decode("ascii", errors="replace")
