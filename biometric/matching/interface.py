"""What every matcher does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from biometric.errors import BiometricError
from biometric.matching.shortlist import Sketcher
from biometric.protocol import Protocol, Signals
from biometric.session import Array

F = TypeVar("F")
Model = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Templates:
    """People's templates, shaped (people, stimuli, values)."""

    names: Sequence[str]
    values: Array

    def take(self, rows: Sequence[int]) -> Self:
        return type(self)([self.names[row] for row in rows], self.values[list(rows)])


class Matcher(ABC, Generic[F]):
    """Compares a probe with templates. `F` is what it derives from one session.

    A template depends on its own person alone, so enrolling or deleting someone touches nobody else's.
    It has a row for each stimulus, so a matcher made for some of the stimuli can use those rows.
    """

    revision = 1
    """Raise it when templates, models or scores change: galleries then rebuild their caches."""
    normalise = True
    """False if scores already weigh the rest of the cohort."""
    closed = False
    """True if it can score only the people that it was fitted to. Its cohort is then everyone."""
    slow = False
    steepest = np.inf
    """The most score that can be needed to make a false match e times rarer, where the matcher knows."""
    highest = np.inf
    """The score of a perfect match, where there is one."""
    recordings = False
    """True if it is for continuous EEG, and not for averaged responses."""

    def __init__(self, protocol: Protocol) -> None:
        if protocol.recordings != self.recordings:
            raise BiometricError(
                f"That matcher is not for {'continuous EEG' if protocol.recordings else 'averaged responses'}.",
                "the matchers for EEG are those that start with eeg-; `default` suits either.",
            )
        self.protocol = protocol

    @abstractmethod
    def describe(self, signals: Signals) -> F:
        """Learns nothing: the result depends on this session alone."""

    @abstractmethod
    def template(self, sessions: Sequence[F]) -> Array:
        """One person's sessions as a (stimuli, values) array, of one shape for everybody."""

    def fit(self, people: Mapping[str, Sequence[F]]) -> Model:
        """What the matcher learns from the cohort."""
        return {}

    @abstractmethod
    def score(self, model: Model, templates: Templates, probes: Sequence[F]) -> Array:
        """Shaped (probes, templates); higher is a better match."""

    def sketcher(self, model: Model, cohort: Templates) -> Sketcher | None:
        """A quick stand-in for `score`, to shortlist a large gallery by. Without one, everybody is scored."""
        return None

    def templates(self, people: Mapping[str, Sequence[F]]) -> Templates:
        return Templates(list(people), np.array([self.template(s) for s in people.values()], np.float32))
