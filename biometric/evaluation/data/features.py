"""One matcher's features for the sessions of a corpus, whole or in part."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from biometric.evaluation.data.cache import Measured
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.matching.interface import EegMatcher, Matcher
from biometric.modalities import AnyModality


class Features:
    """Extracted from the signals when first asked for. Probes are narrowed to `part` of the protocol."""

    def __init__(self, matcher: Matcher[Any], part: AnyModality) -> None:
        self._matcher, self._part = matcher, part
        self._first: dict[tuple[LabelledSession, int | None], Any] = {}
        self._cut: dict[tuple[LabelledSession, int], Any] = {}

    def first(self, labelled: LabelledSession, examples: int | None = None) -> Any:
        """Of a probe's first examples, or of all of them."""
        key = labelled, None if examples is None or examples >= labelled.examples else examples
        if key not in self._first:
            self._first[key] = self._matcher.extract(self._part.narrow(labelled.conformed).take(slice(key[1])))
        return self._first[key]

    def enrolled(self, labelled: LabelledSession) -> Any:
        if self._matcher.protocol == self._part.protocol:
            return self.first(labelled)
        return self._matcher.extract(labelled.conformed)

    def singles(self, labelled: LabelledSession) -> Iterator[Any]:
        """Of each example alone."""
        conformed = labelled.conformed
        return (self._matcher.extract(conformed.take(slice(k, k + 1))) for k in range(labelled.examples))

    def cut_to(self, labelled: LabelledSession, amount: int) -> Any:
        """Of a cohort's session, made to look like a probe of that amount."""
        if self._part.amount_by_length(labelled.examples):
            return self.first(labelled, amount)
        if (labelled, amount) not in self._cut:
            cut = self._part.cut_to(self._part.narrow(labelled.conformed), amount)
            self._cut[labelled, amount] = self._matcher.extract(cut)
        return self._cut[labelled, amount]


class WindowFeatures(Features):
    """Extracted in one pass, in 32 bits. Any part of a session is then some of its rows, and needs no signal."""

    def __init__(self, corpus: Corpus, matcher: EegMatcher[Any]) -> None:
        super().__init__(matcher, corpus.modality)
        self._from_windows = matcher.from_windows
        measured = corpus.measure("Extracting features", partial(_extract, matcher), matcher.name)
        self._rows = {labelled: arrays["windows"] for labelled, (_, arrays) in zip(corpus.sessions, measured)}

    def first(self, labelled: LabelledSession, examples: int | None = None) -> Any:
        return self._from_windows(self._rows[labelled][:examples])

    def singles(self, labelled: LabelledSession) -> Iterator[Any]:
        return (self._from_windows(row[None]) for row in self._rows[labelled])


def features_of(corpus: Corpus, matcher: Matcher[Any], part: AnyModality) -> Features:
    return WindowFeatures(corpus, matcher) if isinstance(matcher, EegMatcher) else Features(matcher, part)


def _extract(matcher: EegMatcher[Any], conformed: Any) -> Measured:
    return {}, {"windows": np.ascontiguousarray(matcher.window_features(conformed), np.float32)}
