"""Units of voltage, however they are spelled."""

import re
import unicodedata

import numpy as np

from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
# No recorder resolves a nanovolt, so bare numbers below this cannot be microvolts.
_SMALLEST_PEAK_UV = 1e-3
_RESPONSE_RMS_UV = (0.005, 100.0)
"""Averaged responses have about 0.1 to 5 µV, so an error by a factor of 1,000 takes them outside these limits."""


def known_scale(unit: str) -> float | None:
    """Microvolts in one of `unit`, or None if it is no voltage that we know."""
    match = re.fullmatch(r"(\w*?)[ -]?v(?:olts?)?", unicodedata.normalize("NFKC", unit).strip().casefold())
    return _PREFIXES.get(match[1]) if match else None


def scale(unit: str, source: str) -> float:
    if (microvolts := known_scale(unit)) is None:
        raise BiometricError(f"{source}: the unit {unit!r} is unknown.", _hint())
    return microvolts


def to_microvolts(traces: Array, units: list[str], override: str | None, source: str, notes: list[str]) -> Array:
    """Scales each trace (channels, samples) by its own unit. Bare numbers are µV unless only volts make sense."""
    if override:
        return traces * scale(override, option("unit"))
    bare = np.array([not unit for unit in units])
    default = "uV"
    if bare.any() and 0 < abs(traces[bare]).max() < _SMALLEST_PEAK_UV:
        default = "V"
        notes.append(f"{source} names no unit and its values are tiny, so they were read as volts. If not, {_hint()}")
    return traces * np.array([scale(unit or default, source) for unit in units])[:, None]


def unit_doubt(response: Array) -> str | None:
    """The rest of a sentence about a response in µV, shaped (…, samples), whose size no response has."""
    with np.errstate(all="ignore"):
        rms_uv = float(np.median(response.std(-1))) if response.size else 0.0
    if not rms_uv or not np.ptp(response) or _RESPONSE_RMS_UV[0] <= rms_uv <= _RESPONSE_RMS_UV[1]:
        return None
    size = "small" if rms_uv < _RESPONSE_RMS_UV[0] else "large"
    return f"has an RMS of {rms_uv:.2g} µV, too {size} for an averaged response. If its unit is wrong, {_hint()}"


def _hint() -> str:
    return f"give it with {option('unit')}: V, mV, uV or nV."
