"""The two default matchers as classifiers. Fitting enrols each class as a person, and predicting identifies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from biometric.estimators._examples import (
    LOWEST_EEG_RATE_HZ,
    InputError,
    SignalEstimator,
    by_stimulus,
    check_length,
    check_rate,
)
from biometric.matching.catalogue import make_matcher
from biometric.matching.training_set import TrainingSet
from biometric.modalities.evoked import Evoked
from biometric.preprocessing.responses import conform_responses
from biometric.values.conformed import ConformedEeg, ConformedSession
from biometric.values.protocol import EegProtocol, EvokedProtocol, Protocol, ProtocolSpec
from biometric.values.session import Array, Response, Session

_SHORTEST_WINDOW_S = 0.5
_FEWEST_SAMPLES = 32


class _MatcherClassifier(ClassifierMixin, SignalEstimator, ABC):  # type: ignore[misc]
    """It keeps the matcher's protocol, model and templates. The matcher itself holds caches that do not pickle."""

    _matcher_name: str

    @abstractmethod
    def _protocol(self, sessions: Sequence[Array]) -> Protocol:
        """From the parameters, and the examples of each session that is being enrolled."""

    @abstractmethod
    def _conformed(self, examples: Array) -> ConformedSession:
        """The examples as one session."""

    def fit(self, X: Any, y: Any, sessions: Any = None) -> Self:
        """`y` is each example's person, and `sessions` its visit. Without them, a person's examples are one visit."""
        examples = self._examples_to_fit(X)
        self.classes_, people = np.unique(_labels(y), return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("y has one class.", "give the examples of two people or more.")
        visits = np.zeros(len(people)) if sessions is None else column_or_1d(sessions).astype(str)
        check_consistent_length(examples, people, visits)
        enrolled = {
            str(person): [examples[(people == person) & (visits == v)] for v in dict.fromkeys(visits[people == person])]
            for person in range(len(self.classes_))
        }
        self.protocol_ = self._protocol([session for own in enrolled.values() for session in own])
        matcher = make_matcher(self._matcher_name, self.protocol_)
        features = {name: [matcher.extract(self._conformed(s)) for s in own] for name, own in enrolled.items()}
        training = TrainingSet.of(matcher, features)
        self.model_, self.templates_ = training.fit(t_norm=False).model, training.templates
        return self

    def decision_function(self, X: Any) -> Array:
        """Each example's score, alone, with each of `classes_`: (examples, classes).

        With two classes scikit-learn asks for one column, which is the second's score less the first's.
        """
        scores = self._scores(list(self._examples(X)[:, None]))
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Array:
        """The best match of each example. There is no threshold, so a stranger is given a name too."""
        scores = self._scores(list(self._examples(X)[:, None]))
        return self.classes_[scores.argmax(1)]

    def session_scores(self, X: Any) -> Array:
        """The score with each of `classes_` of all the examples as one probe, as a gallery has it: (classes)."""
        return self._scores([self._examples(X)])[0]

    def _scores(self, probes: Sequence[Array]) -> Array:
        matcher = make_matcher(self._matcher_name, self.protocol_)
        scores = matcher.score(self.model_, self.templates_, [matcher.extract(self._conformed(p)) for p in probes])
        if not np.isfinite(scores).all():
            raise InputError("An example gives no finite score.", "check that X is in µV, and that none of it is flat.")
        return scores


class LikelihoodClassifier(_MatcherClassifier):
    """The `likelihood` matcher, for sub-averages of evoked responses. Scores are natural-log likelihood ratios.

    `stimuli` is the number of responses that are joined end to end in an example, or their names.
    `f0_hz` is one F0, or one for each stimulus. 0 is for responses that have none, and None estimates it in `fit`.
    `start_ms` is the time of a response's first sample, from the start of the sound.
    """

    _matcher_name = "likelihood"

    def __init__(
        self,
        *,
        rate_hz: float,
        stimuli: int | Sequence[str],
        f0_hz: float | Sequence[float | None] | None = None,
        start_ms: float = 0.0,
    ) -> None:
        self.rate_hz = rate_hz
        self.stimuli = stimuli
        self.f0_hz = f0_hz
        self.start_ms = start_ms

    def _protocol(self, sessions: Sequence[Array]) -> EvokedProtocol:
        count, samples = by_stimulus(sessions[0], self.stimuli).shape[2:]
        check_length(samples, _FEWEST_SAMPLES)
        stimuli, channels = _numbered(count), _numbered(sessions[0].shape[1])
        protocol = EvokedProtocol(stimuli, (None,) * count, channels, check_rate(self.rate_hz), self.start_ms, samples)
        if self.f0_hz is None:
            return Evoked(protocol).revised(_session(examples, protocol) for examples in sessions).protocol
        given = np.atleast_1d(np.array(self.f0_hz, object))
        if len(given) not in (1, count):
            raise InputError(f"f0_hz has {len(given)} values for {count} stimuli.", "give one, or one for each.")
        f0_hz = tuple(float(f0) if f0 else None for f0 in np.broadcast_to(given, count))
        for own in set(f0_hz):
            # It refuses an F0 that is out of range, or too high for the rate.
            Evoked.infer([_session(sessions[0], protocol)], ProtocolSpec(f0_hz=own or 0))
        return replace(protocol, f0_hz=f0_hz)

    def _conformed(self, examples: Array) -> ConformedSession:
        assert isinstance(self.protocol_, EvokedProtocol)
        return conform_responses(_session(examples, self.protocol_), self.protocol_)


class EegSpectralClassifier(_MatcherClassifier):
    """The `eeg-spectral` matcher, for windows of EEG that are already filtered and clean. Scores lie from −1 to 1."""

    _matcher_name = "eeg-spectral"

    def __init__(self, *, rate_hz: float = 128.0) -> None:
        self.rate_hz = rate_hz

    def _protocol(self, sessions: Sequence[Array]) -> EegProtocol:
        rate_hz, (channels, samples) = check_rate(self.rate_hz, LOWEST_EEG_RATE_HZ), sessions[0].shape[1:]
        check_length(samples, round(_SHORTEST_WINDOW_S * rate_hz))
        return EegProtocol(_numbered(channels), rate_hz, samples)

    def _conformed(self, examples: Array) -> ConformedSession:
        assert isinstance(self.protocol_, EegProtocol)
        return ConformedEeg(self.protocol_, examples, Session(source="X"), recorded=(), filtered=())


def _labels(y: Any) -> Array:
    if y is None:
        raise InputError("Fitting requires y to be passed, but the target y is None.", "give each example's person.")
    labels = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y")
    check_classification_targets(labels)
    return labels


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number + 1) for number in range(count))


def _session(examples: Array, protocol: EvokedProtocol) -> Session:
    each = zip(protocol.stimuli, np.split(examples, len(protocol.stimuli), -1))
    timing = protocol.rate_hz, protocol.start_ms
    return Session({name: Response(data, *timing, protocol.channels, "X") for name, data in each}, "X")
