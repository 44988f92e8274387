"""Enrol, verify and identify people from their brain's response to sound, or from EEG.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from biometric.errors import BiometricError, DamagedError, NewerFormatError, WrongSecretError

if TYPE_CHECKING:
    from biometric.gallery import Gallery
    from biometric.readers.python_objects import read_session

__all__ = ["BiometricError", "DamagedError", "Gallery", "NewerFormatError", "WrongSecretError", "read_session"]
_LAZY = {"Gallery": "biometric.gallery", "read_session": "biometric.readers.python_objects"}


def __getattr__(name: str) -> Any:
    # On demand, so that `biometric --help` does not wait for NumPy.
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'biometric' has no attribute {name!r}")
