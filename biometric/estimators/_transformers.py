"""The feature sets as transformers: signals in, a row of features for each example out."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from biometric.estimators._examples import (
    LOWEST_EEG_RATE_HZ,
    InputError,
    SignalEstimator,
    by_stimulus,
    check_length,
    check_rate,
)
from biometric.features import spectrograms
from biometric.features.feature_sets import IDENTITY_SETS, STUDY_SETS
from biometric.features.spectra import spectrum, windowed
from biometric.features.transformer import EpochFeatures
from biometric.support.errors import check_choice
from biometric.values.session import Array

_EEG_SETS = IDENTITY_SETS | STUDY_SETS
_FFR_SETS = spectrograms.FEATURES | {"spectrum": lambda examples, rate_hz: abs(spectrum(windowed(examples), rate_hz))}
_SHORTEST_EPOCH_S = 0.25
"""Any shorter, and no frequency falls in the theta band."""


class FfrFeatures(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SignalEstimator):  # type: ignore[misc]
    """The FFR study's features of each sub-average, flattened. It learns nothing.

    `kind` is "time", "spectrum", "spectrogram", "vowels" or "mel".
    `stimuli` is the number of responses that are joined end to end in an example, or their names.
    """

    def __init__(self, kind: str = "spectrogram", *, rate_hz: float, stimuli: int | Sequence[str]) -> None:
        self.kind = kind
        self.rate_hz = rate_hz
        self.stimuli = stimuli

    def fit(self, X: Any, y: Any = None) -> Self:
        self._n_features_out = self._features(self._examples_to_fit(X)[:1]).shape[1]
        return self

    def transform(self, X: Any) -> Array:
        """Shaped (examples, features)."""
        return self._features(self._examples(X))

    def _features(self, examples: Array) -> Array:
        check_choice("kind of FFR features", self.kind, _FFR_SETS)
        features = _FFR_SETS[self.kind](by_stimulus(examples, self.stimuli), check_rate(self.rate_hz))
        # The waveforms would otherwise be a view of the caller's X.
        return features.reshape(len(examples), -1).copy()


class EegFeatures(TransformerMixin, SignalEstimator):  # type: ignore[misc]
    """One set of features of each EEG window or epoch.

    `kind` is "spectral-shape" or "band-covariances", which our matchers use, or one of a study's sets:
    "band-power", "phase-clustering", "hjorth", "samples", "erd", "windowed", "tangent" or "erp-covariance".
    Only the last two learn from what they are fitted to.
    `channels` names the features, and `start_s` is the time of an epoch's first sample.
    `options` has the set's own settings, named as in a study's recipe: {"bands": {"alpha": (8, 13)}}.
    """

    def __init__(
        self,
        kind: str = "spectral-shape",
        *,
        rate_hz: float = 128.0,
        channels: Sequence[str] | None = None,
        start_s: float = 0.0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.kind = kind
        self.rate_hz = rate_hz
        self.channels = channels
        self.start_s = start_s
        self.options = options

    def fit(self, X: Any, y: Any = None) -> Self:
        epochs = self._examples_to_fit(X)
        if y is None and self.kind == "erp-covariance":
            raise InputError("erp-covariance requires y to be passed, but the target y is None.", "give the classes.")
        feature_set = self._feature_set(epochs.shape[1])
        check_length(epochs.shape[-1], round(_SHORTEST_EPOCH_S * feature_set.rate_hz))
        self.feature_set_ = feature_set.fit(epochs, None if y is None else np.asarray(y))
        return self

    def transform(self, X: Any) -> Array:
        """Shaped (examples, features)."""
        epochs = self._examples(X)
        return self.feature_set_.transform(epochs)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Such as "power alpha C3"."""
        check_is_fitted(self)
        return self.feature_set_.get_feature_names_out()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.kind == "erp-covariance"
        return tags

    def _feature_set(self, channels: int) -> EpochFeatures:
        check_choice("kind of EEG features", self.kind, _EEG_SETS)
        kind, options = _EEG_SETS[self.kind], self.options or {}
        rate_hz = check_rate(self.rate_hz, LOWEST_EEG_RATE_HZ if self.kind in IDENTITY_SETS else 1)
        names = [str(k + 1) for k in range(channels)] if self.channels is None else list(self.channels)
        if len(names) != channels:
            raise InputError(f"X has {channels} channel(s), and channels has {len(names)}.", "name each channel once.")
        if channels < 2 and self.kind == "phase-clustering":
            raise InputError("X has one channel, and phase-clustering is of pairs.", "choose another kind.")
        allowed = [own.name for own in fields(kind)[len(fields(EpochFeatures)) :]]
        if unknown := [name for name in options if name not in allowed]:
            raise InputError(f"{self.kind} has no option {unknown[0]!r}.", f"it takes {', '.join(allowed) or 'none'}.")
        return kind(rate_hz, names, self.start_s, **options)
