"""Enrol, verify and identify people from their brain's response to sound, or from EEG.

The names in `__all__` are the public interface. Every submodule but `estimators` is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from biometric.support.errors import BiometricError, DamagedError, NewerFormatError, WrongSecretError

if TYPE_CHECKING:
    from biometric import estimators
    from biometric.api.averaging import average
    from biometric.api.benchmarking import benchmark
    from biometric.api.dataset import Dataset, read_dataset
    from biometric.api.quality import assess_quality
    from biometric.api.report import Report
    from biometric.api.scores import read_scores
    from biometric.api.simulation import simulate
    from biometric.gallery import Gallery
    from biometric.matching.own.base import Matcher
    from biometric.readers.python_objects import read_session
    from biometric.values.session import Session

__all__ = [
    "BiometricError",
    "DamagedError",
    "Dataset",
    "Gallery",
    "Matcher",
    "NewerFormatError",
    "Report",
    "Session",
    "WrongSecretError",
    "assess_quality",
    "average",
    "benchmark",
    "estimators",
    "read_dataset",
    "read_scores",
    "read_session",
    "simulate",
]
_MODULE_OF = {
    "Dataset": "api.dataset",
    "Gallery": "gallery",
    "Matcher": "matching.own.base",
    "Report": "api.report",
    "Session": "values.session",
    "assess_quality": "api.quality",
    "average": "api.averaging",
    "benchmark": "api.benchmarking",
    "read_dataset": "api.dataset",
    "read_scores": "api.scores",
    "read_session": "readers.python_objects",
    "simulate": "api.simulation",
}


def __getattr__(name: str) -> Any:
    # On demand, so that `biometric --help` does not wait for NumPy.
    if name == "estimators":
        return import_module("biometric.estimators")
    if name in _MODULE_OF:
        return getattr(import_module(f"biometric.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'biometric' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
