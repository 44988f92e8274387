"""What a gallery answers. Each result is true only when the answer is yes."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Enrolment:
    subject: str
    enrolled: bool
    reasons: tuple[str, ...] = ()
    sessions: int = 0
    warnings: tuple[str, ...] = ()
    lookalike: str | None = None
    """The other name under which the session was found."""

    def __bool__(self) -> bool:
        return self.enrolled


@dataclass(frozen=True)
class Candidate:
    """`accepted` is None while the gallery has no threshold. `raw_score` is the matcher's, before normalising."""

    subject: str
    score: float
    accepted: bool | None
    raw_score: float

    def __bool__(self) -> bool:
        return bool(self.accepted)


@dataclass(frozen=True)
class Verification:
    subject: str
    decision: Literal["accept", "reject", "retry", "locked"]
    matcher: str
    score: float | None = None
    threshold: float | None = None
    stranger_chance: float | None = None
    """The estimated chance that a stranger scores as high."""
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.decision == "accept"


@dataclass(frozen=True)
class Identification:
    decision: Literal["identified", "unknown", "retry"]
    matcher: str
    subject: str | None = None
    candidates: tuple[Candidate, ...] = ()
    score: float | None = None
    threshold: float | None = None
    stranger_chance: float | None = None
    """The estimated chance that a stranger scores as high against anyone in the gallery."""
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.decision == "identified"


@dataclass(frozen=True)
class Cohort:
    """`people` calibrate the gallery; `background` of them come from the data set."""

    people: int
    background: int
    refused: tuple[str, ...]
    threshold: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Log:
    """Oldest first. True if the chain is intact."""

    entries: tuple[dict[str, Any], ...]
    problems: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.problems


@dataclass(frozen=True)
class Checkup:
    """True if nothing is damaged or missing. `subjects` are the people affected."""

    records: int
    problems: tuple[str, ...]
    subjects: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.problems
