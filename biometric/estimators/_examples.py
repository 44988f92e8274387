"""Checks the examples and the parameters that the estimators are given."""

from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from biometric.support.errors import BiometricError
from biometric.values.session import Array

LOWEST_EEG_RATE_HZ = 80
"""Twice the top of the bands that identity is told by."""


class InputError(BiometricError, ValueError):
    """scikit-learn's callers expect a ValueError, and ours a BiometricError."""

    def __str__(self) -> str:
        return f"{self.args[0]} Hint: {self.hint}"


class SignalEstimator(BaseEstimator):  # type: ignore[misc]
    """`example_shape_` is the (channels, samples) that it was fitted to."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _examples_to_fit(self, X: Any) -> Array:
        examples = self._with_channels(validate_data(self, X, allow_nd=True, dtype=np.float64))
        self.example_shape_ = examples.shape[1:]
        return examples

    def _examples(self, X: Any) -> Array:
        check_is_fitted(self)
        examples = self._with_channels(validate_data(self, X, reset=False, allow_nd=True, dtype=np.float64))
        if examples.shape[1:] != self.example_shape_:
            raise InputError(
                f"X has (channels, samples) of {examples.shape[1:]}; {self!r} was fitted to {self.example_shape_}.",
                "take the examples to fit and to score from one data set's arrays().",
            )
        return examples

    def _with_channels(self, X: Array) -> Array:
        if X.ndim > 3 or not X.size:
            raise InputError(f"X is shaped {X.shape}.", "give (examples, channels, samples), with stimuli end to end.")
        return X if X.ndim == 3 else X[:, None]


def by_stimulus(examples: Array, stimuli: int | Sequence[str]) -> Array:
    """(examples, channels, stimuli × samples) as (examples, channels, stimuli, samples)."""
    count = len(stimuli) if isinstance(stimuli, Collection) and not isinstance(stimuli, str) else stimuli
    if not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"stimuli is {stimuli!r}.", "give the number of stimuli in an example, or a list of names.")
    if examples.shape[-1] % int(count):
        raise InputError(
            f"X has {examples.shape[-1]} samples, which {count} stimuli cannot share equally.",
            "set stimuli to those that are joined end to end in an example.",
        )
    return examples.reshape(*examples.shape[:2], int(count), -1)


def check_rate(rate_hz: Any, lowest_hz: float = 1) -> float:
    if not isinstance(rate_hz, Real) or not lowest_hz <= float(rate_hz) < np.inf:
        raise InputError(
            f"rate_hz is {rate_hz!r}.", f"give the sampling rate of X, which must be {lowest_hz:g} or more."
        )
    return float(rate_hz)


def check_length(samples: int, fewest: int) -> None:
    if samples < fewest:
        raise InputError(
            f"A response or window in X has {samples} sample(s), and needs at least {fewest}.",
            "give signals, not features, with time along the last axis.",
        )
