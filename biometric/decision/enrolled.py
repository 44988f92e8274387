"""What decisions read of a gallery. One subclass reads a file, and the benchmark's holds everything in memory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from biometric.decision.sample import Sample
from biometric.matching.catalogue import Maker
from biometric.matching.interface import BaseMatcher, Templates
from biometric.matching.scorer import Scorer
from biometric.matching.shortlist import CoarseEmbedding
from biometric.modalities import AnyModality, modality_of
from biometric.quality.gate import Gate
from biometric.values.protocol import Protocol
from biometric.values.session import Array

Matchers = dict[tuple[str | Maker, Protocol], BaseMatcher[Any]]


@dataclass(frozen=True)
class Settings:
    matcher: str | Maker
    matcher_name: str
    """What results call the matcher."""
    fmr: float
    gate: Gate


class ScorerKey(NamedTuple):
    """All that a scorer depends on. Strangers' scores depend on what a probe has, so each key has its own threshold."""

    matcher: str | Maker
    protocol: Protocol
    """The probe's."""
    condition: int | None
    """The probe's, as `Modality.condition` gives it. None for a scorer that needs no calibration."""
    cohort: tuple[str, ...]
    anchors_only: bool = False
    """The sessions that were learnt are left out."""


class Enrolled(ABC):
    def __init__(self, matchers: Matchers) -> None:
        """A sample keeps its features by matcher, so galleries that share samples should share `matchers` too."""
        self._matchers = matchers

    def matcher(self, choice: str | Maker, protocol: Protocol) -> BaseMatcher[Any]:
        if (choice, protocol) not in self._matchers:
            self._matchers[choice, protocol] = modality_of(protocol).matcher(choice)
        return self._matchers[choice, protocol]

    @property
    @abstractmethod
    def title(self) -> str:
        """What messages call the gallery."""

    @property
    @abstractmethod
    def settings(self) -> Settings: ...

    @property
    @abstractmethod
    def modality(self) -> AnyModality:
        """It raises until a first enrolment has fixed the protocol."""

    @property
    @abstractmethod
    def people(self) -> int:
        """How many are enrolled."""

    @property
    def background(self) -> Sequence[str]:
        """The people who are only there to be learnt from."""
        return ()

    @abstractmethod
    def cohort(self, everyone: bool = False) -> list[str]:
        """The people whom models learn from, in the order in which they came."""

    @abstractmethod
    def names(self) -> list[str]:
        """Everyone enrolled, in the order in which they came."""

    @abstractmethod
    def samples(self, name: str) -> list[Sample]:
        """The sessions of a person's template, oldest first. It raises DamagedError if one cannot be had."""

    @abstractmethod
    def count_learnt(self, name: str) -> int:
        """How many of those were accepted probes."""

    @abstractmethod
    def anchor(self, name: str) -> list[Sample]:
        """The others."""

    def template_of(self, samples: Sequence[Sample]) -> Array:
        """By the gallery's matcher: (rows, values)."""
        matcher = self.matcher(self.settings.matcher, self.modality.protocol)
        return matcher.template([sample.features(matcher) for sample in samples]).astype(np.float32)

    def newest_good_sample(self, name: str) -> Sample | None:
        """The last session that passed the gate."""
        return self.samples(name)[-1]

    @abstractmethod
    def template(self, name: str) -> Array:
        """From the person's own sessions."""

    @abstractmethod
    def templates(self, rows: list[int], names: Collection[str] | None = None) -> Templates:
        """These rows of these people's templates, or of everyone's."""

    def likeliest(self, rows: list[int], embedding: CoarseEmbedding, features: Any, length: int) -> Templates:
        """At least the `length` people who are nearest to a probe."""
        return self.templates(rows)

    @abstractmethod
    def scorer(self, key: ScorerKey) -> Scorer:
        """What `scorers.fit` gives, with any search calibration that there is. It may come from a cache."""
