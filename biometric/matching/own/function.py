"""A scoring function as a matcher."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from biometric.matching.interface import BaseMatcher, Model, Templates
from biometric.matching.own.failures import as_score, user_code
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import EegProtocol, Protocol
from biometric.values.session import Array


class _Mean(NamedTuple):
    waveforms: Array
    """µV shaped (stimuli, channels, samples)."""
    examples: int


class FunctionMatcher(BaseMatcher[_Mean]):
    """Calls `function(probe, template)` with two means, each shaped (stimuli, channels, samples)."""

    def __init__(self, name: str, function: Callable[[Array, Array], float], protocol: Protocol) -> None:
        self._name, self._function, self.protocol = name, function, protocol
        if isinstance(protocol, EegProtocol):
            self.caution = (
                f"The function {name} gets the mean of a session's windows, in which ongoing EEG cancels. "
                "A biometric.Matcher or a pipeline gets the windows themselves."
            )

    def extract(self, conformed: ConformedSession) -> _Mean:
        return _Mean(conformed.recorded_mean(), conformed.examples)

    def template(self, sessions: Sequence[_Mean]) -> Array:
        mean = np.average([own.waveforms for own in sessions], 0, [own.examples for own in sessions])
        return mean.reshape(len(mean), -1)

    def score(self, model: Model, templates: Templates, probes: Sequence[_Mean]) -> Array:
        enrolled = templates.values.reshape(-1, *probes[0].waveforms.shape)
        with user_code(self._name):
            # Copies, since the function may work in place.
            values = [self._function(p.waveforms.astype(float), own.astype(float)) for p in probes for own in enrolled]
        return np.reshape([as_score(self._name, value) for value in values], (len(probes), -1))
