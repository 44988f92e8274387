"""What a report needs in order to be repeated: the versions of the code, and a digest of the data."""

import hashlib
import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_PACKAGES = ("biometric", "numpy", "scipy", "scikit-learn", "librosa", "xgboost", "xgboost-cpu", "torch", "mne")
_FOR_OWN_MATCHERS = ("pyriemann",)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in (*_PACKAGES, *_FOR_OWN_MATCHERS):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found | {"biometric source": source_digest()[:12]}


@cache
def source_digest() -> str:
    """Of this package's code, since two checkouts may differ under one version number."""
    found = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py"), key=Path.as_posix):
        found.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()


def data_digest(sessions: Iterable[tuple[str, str, str]]) -> str:
    """Of each session's subject, name and own digest, in any order."""
    return hashlib.sha256(json.dumps(sorted(sessions)).encode()).hexdigest()
