"""Recording faults as results report them: those that were allowed for, and those that refuse a session."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Correction:
    """A fault that was allowed for. `code` is drift, mains, gain or delay, and `size` is in `unit`."""

    code: str
    size: float
    unit: str
    text: str


@dataclass(frozen=True)
class Finding:
    """Why a session is refused: a word for programs, and a sentence that says what to check."""

    code: str
    reason: str
    span_ms: tuple[float, float] | None = None
    """Where in the waveforms it shows, if it has a place."""
    may_be_personal: bool = False
    """True if a person may have it at every visit, on a sound set-up."""


@dataclass(frozen=True)
class Screening:
    """What holding a session against the cohort shows."""

    findings: tuple[Finding, ...] = ()
    corrections: tuple[Correction, ...] = ()
    is_unusual: bool = False
    """It is past the limit of what is typical, or near it."""
