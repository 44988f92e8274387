"""The class that users derive their own matchers from."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from biometric.values.session import Array


class Matcher(ABC):
    """Compares a probe with one person's template. Only `score` must be written.

    Only `fit` may learn from other people, and it returns what it learned. Thresholds, score normalisation and
    the choice of whom to fit on are done for you, so that nothing is fitted on what it scores.
    """

    revision: int = 1
    """Raise it when a change alters templates or scores. Galleries then rebuild from their stored sessions."""
    t_norm: bool = True
    """Whether a score is standardised by the same probe's scores with the other people."""

    def features(self, examples: Array, rate_hz: float) -> Any:
        """Of one session, from µV shaped (examples, channels, samples) as in `Dataset.arrays`. Else their mean."""
        return examples.mean(0)

    def template(self, sessions: list[Any]) -> Array:
        """From the features of one person's sessions: real numbers, in one shape for everybody. Else their mean."""
        return np.mean(sessions, 0)

    def fit(self, people: dict[str, list[Any]]) -> dict[str, Any]:
        """The model, from the features of each person's sessions. What this sets on `self` is discarded."""
        return {}

    @abstractmethod
    def score(self, probe: Any, template: Array, model: dict[str, Any]) -> float:
        """`probe` is a session's features. Higher is a better match."""
