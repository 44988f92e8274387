"""What every matcher does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from biometric.matching.calibration import ScoreScale
from biometric.matching.shortlist import CoarseEmbedding
from biometric.support.errors import BiometricError
from biometric.values.conformed import ConformedEeg
from biometric.values.faults import Correction, Screening
from biometric.values.protocol import EegProtocol, EvokedProtocol, Protocol
from biometric.values.session import Array

F = TypeVar("F")
Model = dict[str, Array]
_CHOOSING = "the matchers for EEG are those that start with eeg-; `default` suits either."


@dataclass(frozen=True, eq=False)
class Templates:
    """People's templates, shaped (people, rows, values)."""

    names: Sequence[str]
    values: Array

    def take(self, people: Sequence[int]) -> Self:
        return type(self)([self.names[place] for place in people], self.values[list(people)])


class BaseMatcher(ABC, Generic[F]):
    """Compares a probe with templates. `F` is the features that it extracts from one session.

    A template depends on its own person alone, so enrolling or deleting someone touches nobody else's.
    For responses it has a row for each stimulus, so that a probe with fewer can use those rows. For EEG it has one.
    """

    revision = 1
    """Raise it when templates, models or scores change: galleries then rebuild their caches."""
    t_norm = True
    """False if scores already weigh the rest of the cohort."""
    closed_set = False
    """True if it can score only the people that it was fitted to. Its cohort is then everyone."""
    slow = False
    """True if it takes too long to fit for that to be done at each enrolment."""
    corrects_faults = False
    """True if it allows for drift, hum, gain and delay. The papers' matchers score a session as it was recorded."""
    takes_partial_probes = False
    """True if it compares a probe of some stimuli with whole templates. The others are fitted to just those stimuli."""
    needs_every_stimulus = False
    """True if its template cannot be cut to some of the stimuli, so that a gallery refuses such probes."""
    caution: str | None = None
    """What a benchmark should say about using it on this protocol."""
    protocol: Protocol
    scale = ScoreScale()

    @abstractmethod
    def extract(self, conformed: Any) -> F:
        """Learns nothing: the result depends on this conformed session alone."""

    @abstractmethod
    def template(self, sessions: Sequence[F]) -> Array:
        """One person's sessions as a (rows, values) array, of one shape for everybody."""

    def fit(self, people: Mapping[str, Sequence[F]]) -> Model:
        """What the matcher learns from the cohort."""
        return {}

    @abstractmethod
    def score(self, model: Model, templates: Templates, probes: Sequence[F]) -> Array:
        """Shaped (probes, templates); higher is a better match."""

    def screen(self, model: Model, session: F) -> Screening:
        """Holds a session against the cohort. Only a modality's default matcher is asked."""
        return Screening()

    def noise_ratio(self, model: Model, cohort: Templates, session: F) -> float | None:
        """A session's noise power over the cohort's usual one, at the same gain. Only a default matcher is asked."""
        return None

    def between_visits(self, model: Model, enrolled: Array, probe: F) -> list[Correction]:
        """The faults that were allowed for between a template and a probe of the same person."""
        return []

    def embedding(self, model: Model, cohort: Templates) -> CoarseEmbedding | None:
        """A quick stand-in for `score`, to shortlist a large gallery by. Without one, everybody is scored."""
        return None

    def templates(self, people: Mapping[str, Sequence[F]]) -> Templates:
        return Templates(list(people), np.array([self.template(own) for own in people.values()], np.float32))


class EvokedMatcher(BaseMatcher[F]):
    protocol: EvokedProtocol

    def __init__(self, protocol: Protocol) -> None:
        if not isinstance(protocol, EvokedProtocol):
            raise BiometricError("That matcher is not for continuous EEG.", _CHOOSING)
        self.protocol = protocol


class EegMatcher(BaseMatcher[F]):
    """Its features come from each window alone, so a benchmark can keep them and let the signals go."""

    protocol: EegProtocol
    name: str

    def __init__(self, protocol: Protocol) -> None:
        if not isinstance(protocol, EegProtocol):
            raise BiometricError("That matcher is not for averaged responses.", _CHOOSING)
        self.protocol = protocol

    @abstractmethod
    def window_features(self, conformed: ConformedEeg) -> Array:
        """Shaped (windows, values)."""

    @abstractmethod
    def from_windows(self, window_features: Array) -> F:
        """What `extract` would give for those windows, as far as scores depend on it."""
