"""What a gallery answers about itself."""

from dataclasses import dataclass
from typing import Any

from biometric.support.display import Shown


@dataclass(frozen=True, repr=False)
class Cohort(Shown):
    """`people` calibrate the gallery; `background` of them come from the data set."""

    people: int
    background: int
    refused: tuple[str, ...]
    threshold: float
    warnings: tuple[str, ...] = ()

    _brief = ("people", "background", "refused", "threshold")
    _detail = ("warnings",)


@dataclass(frozen=True, repr=False)
class Log(Shown):
    """Oldest first. True if the chain is intact."""

    entries: tuple[dict[str, Any], ...]
    problems: tuple[str, ...]
    archived: int = 0
    """How many of the oldest entries were moved out of the gallery."""
    unchecked: tuple[tuple[int, int], ...] = ()
    """The first and last entry of each archive that was not given."""

    _brief = ("entries", "problems")
    _counted = ("entries",)

    def __bool__(self) -> bool:
        return not self.problems


@dataclass(frozen=True)
class StoredFault:
    """A recording fault in an enrolled session. `corrected` says whether the gallery's matcher allows for it."""

    subject: str
    session: int
    code: str
    reason: str
    corrected: bool


@dataclass(frozen=True, repr=False)
class Checkup(Shown):
    """True if nothing is damaged or missing. `subjects` are the people affected."""

    records: int
    problems: tuple[str, ...]
    subjects: tuple[str, ...]
    faults: tuple[StoredFault, ...] = ()
    """They are no damage, so they do not make the result false."""

    _brief = ("records", "problems", "subjects", "faults")
    _counted = ("faults",)

    def __bool__(self) -> bool:
        return not self.problems
