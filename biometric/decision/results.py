"""What a decision answers. Each result is true only when the answer is yes.

`codes` has a word for each of the `reasons`, and `corrections` the recording faults that were allowed for.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

from biometric.support.display import Shown
from biometric.values.faults import Correction


class _Explained(Shown):
    reasons: tuple[str, ...]
    codes: tuple[str, ...]

    def because(self, code: str, reason: str) -> Self:
        """With one more reason."""
        return replace(self, reasons=(*self.reasons, reason), codes=(*self.codes, code))  # type: ignore[type-var]


@dataclass(frozen=True, repr=False)
class Enrolment(Shown):
    subject: str
    enrolled: bool
    reasons: tuple[str, ...] = ()
    sessions: int = 0
    warnings: tuple[str, ...] = ()
    lookalike: str | None = None
    """The other name under which the session was found."""
    held: bool = False
    """The session is stored, but stays out of the template until an operator confirms it."""
    codes: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()

    _brief = ("subject", "enrolled", "sessions", "held", "lookalike", "codes")
    _detail = ("reasons", "corrections", "warnings")

    def __bool__(self) -> bool:
        return self.enrolled


@dataclass(frozen=True, repr=False)
class Candidate(Shown):
    """`accepted` is None while the gallery has no threshold. `raw_score` is the matcher's, before normalising."""

    subject: str
    score: float
    accepted: bool | None
    raw_score: float

    _brief = ("subject", "score", "accepted")
    _detail = ("raw_score",)

    def __bool__(self) -> bool:
        return bool(self.accepted)


@dataclass(frozen=True, repr=False)
class Verification(_Explained):
    subject: str
    decision: Literal["accept", "reject", "retry", "locked", "continue"]
    matcher: str
    score: float | None = None
    threshold: float | None = None
    stranger_chance: float | None = None
    """The estimated chance that a stranger scores as high."""
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    challenge: bool = field(default=False, kw_only=True)
    """Every block met a challenge, so this was no played recording."""

    _brief: ClassVar[tuple[str, ...]] = ("subject", "decision", "score", "threshold", "codes")
    _detail: ClassVar[tuple[str, ...]] = ("matcher", "stranger_chance", "reasons", "corrections", "warnings")

    def __bool__(self) -> bool:
        return self.decision == "accept"


@dataclass(frozen=True, repr=False)
class AttemptStatus(Verification):
    """An attempt so far. It goes on, with the decision `continue`, while reject_below ≤ score < threshold."""

    reject_below: float | None = None
    blocks: int = 0
    noise_uv: float | None = None
    """The residual noise of the blocks' average."""
    record_next: str | None = None
    """The stimulus that would add the most."""

    _brief = ("subject", "decision", "blocks", "score", "reject_below", "threshold", "codes")
    _detail = ("noise_uv", "record_next", *Verification._detail)


@dataclass(frozen=True, repr=False)
class Identification(_Explained):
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
    codes: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()

    _brief = ("decision", "subject", "score", "threshold", "codes")
    _detail = ("candidates", *Verification._detail)

    def __bool__(self) -> bool:
        return self.decision == "identified"
