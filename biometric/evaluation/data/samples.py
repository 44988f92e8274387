"""A corpus's sessions as the decision layer takes them. Features are kept, and signals that lie on disk are not."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from biometric.decision.enrolled import Matchers
from biometric.decision.sample import Sample
from biometric.evaluation.data.cache import Measured
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.matching.catalogue import Maker
from biometric.matching.interface import BaseMatcher, EegMatcher
from biometric.modalities import AnyModality
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol
from biometric.values.session import Array


class CorpusSample(Sample):
    """With `window_rows` for a matcher, any part of the session is some of those rows, and needs no signal."""

    def __init__(self, labelled: LabelledSession, modality: AnyModality) -> None:
        is_corpus_protocol = modality == labelled.modality
        super().__init__(modality, None if is_corpus_protocol else labelled.conformed_to(modality))
        self._labelled = labelled
        self.window_rows: dict[BaseMatcher[Any], Array] = {}

    @property
    def conformed(self) -> ConformedSession:
        return self._conformed or self._labelled.conformed

    @property
    def protocol(self) -> Protocol:
        return self._conformed.protocol if self._conformed else self._labelled.protocol

    @property
    def examples(self) -> int:
        return self._conformed.examples if self._conformed else self._labelled.examples

    def features(self, matcher: BaseMatcher[Any]) -> Any:
        if isinstance(matcher, EegMatcher) and matcher in self.window_rows:
            return matcher.from_windows(self.window_rows[matcher])
        return super().features(matcher)

    def features_as_probe(self, matcher: BaseMatcher[Any], protocol: Protocol, condition: int) -> Any:
        if matcher in self.window_rows:
            return self.features_of_first(matcher, self.modality, condition)
        return super().features_as_probe(matcher, protocol, condition)

    def features_of_first(self, matcher: BaseMatcher[Any], part: AnyModality, examples: int) -> Any:
        """Of the first examples, with only that part of the protocol."""
        if isinstance(matcher, EegMatcher) and matcher in self.window_rows:
            return matcher.from_windows(self.window_rows[matcher][:examples])
        return matcher.extract(part.narrow(self.conformed).take(slice(examples)))

    def features_of_each(self, matcher: BaseMatcher[Any]) -> Iterator[Any]:
        """Of each example alone."""
        if isinstance(matcher, EegMatcher) and matcher in self.window_rows:
            return (matcher.from_windows(row[None]) for row in self.window_rows[matcher])
        conformed = self.conformed
        return (matcher.extract(conformed.take(slice(k, k + 1))) for k in range(self.examples))


class Samples:
    """One sample for each session and protocol, shared by all the galleries of a run."""

    def __init__(self, corpus: Corpus, choice: str | Maker) -> None:
        """A matcher for EEG has its windows' features extracted at once: by the workers, in 32 bits, and cached."""
        self._modality, self.matcher = corpus.modality, corpus.modality.matcher(choice)
        self.matchers: Matchers = {(choice, corpus.modality.protocol): self.matcher}
        self._samples: dict[tuple[LabelledSession, AnyModality], CorpusSample] = {}
        if isinstance(self.matcher, EegMatcher):
            measured = corpus.measure("Extracting features", partial(_extract, self.matcher), self.matcher.name)
            for labelled, (_, arrays) in zip(corpus.sessions, measured):
                self.of(labelled).window_rows[self.matcher] = arrays["windows"]

    def of(self, labelled: LabelledSession, modality: AnyModality | None = None) -> CorpusSample:
        """Under the corpus's protocol, unless another is given."""
        key = labelled, modality or self._modality
        if key not in self._samples:
            self._samples[key] = CorpusSample(*key)
        return self._samples[key]


def _extract(matcher: EegMatcher[Any], conformed: Any) -> Measured:
    return {}, {"windows": np.ascontiguousarray(matcher.window_features(conformed), np.float32)}
