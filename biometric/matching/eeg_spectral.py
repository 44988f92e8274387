"""The default matcher for EEG: the intraclass correlation of two sessions' spectral shapes and band covariances.

A session's mean features, less the cohort's mean and whitened by W, are x = person + set-up + noise.

    W = S + Σ e eᵀ                       S: windows about their session's mean; e: a session less its person's mean
    d²(x) = xᵀ (I + Uᵀ U)⁻¹ x / usual    U: the cohort's x, as rows of unit length
    F = |x + y|² / |x − y|² / d³         x and y at unit length; d is the lesser of d(x) and d(y), and at least 1
    r = (F − 1) / (F + 1) · (1 − a + a exp(−log² g / log² 1.5))

F is the variance that two sessions share over that in which they differ. For d = 1 the correlation is cos(x, y).
People lie at about d = 1. A set-up that takes both sessions further multiplies the shared variance by about d².
A fault in just one of them lowers F by itself.
The features do not depend on amplitude. It enters by the ratio g of the two amplitudes, with the weight a = 1/4.
The score is r, with a fixed shift of its Fisher's z.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biometric.features import spectral_shape
from biometric.features.spectra import centred, unit_length
from biometric.features.spectral_shape import BANDS_HZ, STEPS_HZ
from biometric.matching.calibration import ScoreScale
from biometric.matching.interface import EegMatcher, Model, Templates
from biometric.matching.wccn import fit_wccn, pool_rows, whiten
from biometric.preprocessing.eeg import unit_error
from biometric.support.hints import option
from biometric.values.conformed import ConformedEeg
from biometric.values.faults import Correction, Finding, Screening
from biometric.values.session import Array

_EMPTY_DB = 20
"""A step this far under the cohort's upper quartile of steps was filtered out. EEG is within 10 dB of pink noise."""
_FEWEST_FOR_MEAN = 3
"""Two people cannot estimate the population's mean. Pink noise, unrelated between channels, then stands for it."""
_LEAST_VARIANCE = 1e-4
"""The features are logarithms of power, and none is steadier than 1%."""
_AMPLITUDE_RATIO, _AMPLITUDE_WEIGHT = 1.5, 0.25
"""A person's amplitude seldom changes by this ratio between days. A gain may, and a good match can bear that loss."""
_SET_UP_POWER = 3
"""Of d. Two would undo a fault that only adds to both sessions, but most also hide some of what set the two apart."""
_SHIFT = 0.35
"""Keeps an explicit threshold no laxer than in earlier releases. A calibrated threshold moves with it."""
_LOG_DISTANCE_SD = 0.3
"""The SD of log d between people. A small cohort cannot estimate it, and one faulty member would inflate it."""
_ATYPICAL_SDS, _UNUSUAL_SDS = 3, 2
"""From these a session is refused, and is called unusual."""
_TINY = 1e-12
_FAR_GAIN = 2.5
"""People's amplitudes lie within about this ratio of the usual one."""


@dataclass(frozen=True, eq=False)
class SpectralFeatures:
    """`windows` is (windows, values): each channel's log spectrum, and then each band's covariance shape."""

    windows: Array
    unit_error: float = 1.0
    """The recorded values over those that are scored."""


class EegSpectral(EegMatcher[SpectralFeatures]):
    name = "eeg-spectral"
    revision = 2
    t_norm = False
    corrects_faults = True
    scale = ScoreScale(is_cosine=True)

    def extract(self, conformed: ConformedEeg) -> SpectralFeatures:
        return SpectralFeatures(self.window_features(conformed), unit_error(conformed))

    def window_features(self, conformed: ConformedEeg) -> Array:
        spectra = spectral_shape.segment_spectra(conformed.windows, self.protocol.rate_hz)
        parts = spectral_shape.log_spectra(spectra), spectral_shape.covariance_shapes(spectra)
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def from_windows(self, window_features: Array) -> SpectralFeatures:
        return SpectralFeatures(window_features)

    def template(self, sessions: Sequence[SpectralFeatures]) -> Array:
        return np.mean([session.windows.mean(0, dtype=float) for session in sessions], 0)[None]

    def fit(self, people: Mapping[str, Sequence[SpectralFeatures]]) -> Model:
        templates = np.vstack([self.template(own) for own in people.values()])
        model = {"live": live_steps(self._split(templates)[0])}
        model |= self._fit_within(model, [[session.windows for session in own] for own in people.values()])
        model |= _fit_between(model, self._shapes(model, templates))
        counts = [sum(len(session.windows) for session in own) for own in people.values()]
        model["usual_windows"] = np.median(counts, keepdims=True)
        model["usual_size"] = np.median(self._log_sizes(model, templates), keepdims=True)
        return model

    def score(self, model: Model, templates: Templates, probes: Sequence[SpectralFeatures]) -> Array:
        enrolled = templates.values[:, 0].astype(float)
        probed = np.array([probe.windows.mean(0, dtype=float) for probe in probes])
        x, y = self._offsets(model, enrolled), self._offsets(model, probed)
        counts = np.array([len(probe.windows) for probe in probes])
        of_templates = _distances(model, x, model["usual_windows"])
        shared = np.minimum(of_templates, _distances(model, y, counts)[:, None])
        log_gains = self._log_sizes(model, probed)[:, None] - self._log_sizes(model, enrolled)
        cosines = unit_length(y) @ unit_length(x).T
        common, differing = (1 + cosines) / np.maximum(shared, 1) ** _SET_UP_POWER, 1 - cosines
        correlations = (common - differing) / (common + differing) * _amplitude_agreement(log_gains)
        return np.tanh(self.scale.unbounded(correlations) - _SHIFT)

    def screen(self, model: Model, session: SpectralFeatures) -> Screening:
        """The limits are those of a prediction interval for log d, about a median of n with the variance π σ² / 2n."""
        mean = session.windows.mean(0, keepdims=True, dtype=float)
        distance = _distances(model, self._offsets(model, mean), np.array([len(session.windows)])).item()
        log_sd = _LOG_DISTANCE_SD * np.sqrt(1 + np.pi / (2 * len(model["people"])))
        findings = []
        if distance > np.exp(_ATYPICAL_SDS * log_sd):
            reason = f"This EEG is {distance:.1f} times as far from the gallery's mean as is usual. "
            advice = self._advice(model, self._shapes(model, mean)[0] - model["mean"])
            findings.append(Finding("atypical", reason + advice, may_be_personal=True))
        gain = float(np.exp(self._log_sizes(model, mean) - model["usual_size"]).item())
        corrections = _gain(gain, _FAR_GAIN, "usual")
        if session.unit_error != 1:
            text = (
                f"The amplitudes point to a wrong unit, which was allowed for. Give the true one with {option('unit')}."
            )
            corrections = [Correction("gain", session.unit_error, "×", text)]
        is_unusual = bool(distance > np.exp(_UNUSUAL_SDS * log_sd))
        return Screening(tuple(findings), tuple(corrections), is_unusual=is_unusual)

    def between_visits(self, model: Model, enrolled: Array, probe: SpectralFeatures) -> list[Correction]:
        log_ratio = self._log_sizes(model, probe.windows).mean() - self._log_sizes(model, enrolled).item()
        return _gain(float(np.exp(log_ratio)), _AMPLITUDE_RATIO, "enrolled")

    def _fit_within(self, model: Model, people: Sequence[Sequence[Array]]) -> Model:
        """W, from each person's sessions of windows. S stands in for the scatter between days until that outgrows it.

        `window_noise` is about the squared length of one window's whitened noise.
        """
        sessions = [windows for own in people for windows in own]
        count = sum(map(len, sessions))
        within = pool_rows((self._shapes(model, own - own.mean(0, dtype=float)) for own in sessions), count)
        window_variance = within.squares / max(count - len(sessions), 1) + _LEAST_VARIANCE
        means = [np.array([windows.mean(0, dtype=float) for windows in own]) for own in people]
        days = self._shapes(model, np.vstack([own - own.mean(0) for own in means]))
        variance = window_variance + np.sum(days**2, 0)
        rows = np.vstack([within.sample / np.sqrt(len(within.sample)), days])
        return fit_wccn(np.sqrt(variance), rows) | {
            "window_noise": np.sum(window_variance / variance, keepdims=True) / 2
        }

    def _split(self, values: Array) -> tuple[Array, Array]:
        """(rows, values) as log spectra (rows, channels, steps) and covariance shapes (rows, bands, channel pairs)."""
        channels = len(self.protocol.channels)
        spectra, covariances = np.split(values, [channels * len(STEPS_HZ)], 1)
        pairs = channels * (channels + 1) // 2
        return spectra.reshape(-1, channels, len(STEPS_HZ)), covariances.reshape(-1, len(BANDS_HZ), pairs)

    def _shapes(self, model: Model, values: Array) -> Array:
        """Each channel's live steps less their mean, and the bands whose steps are all live: (rows, features)."""
        spectra, covariances = self._split(values)
        live = model["live"].astype(bool)
        whole_bands = [live[spectral_shape.in_band(band_hz)].all() for band_hz in BANDS_HZ]
        parts = centred(spectra[..., live]), covariances[:, whole_bands]
        return np.hstack([part.reshape(len(part), part.shape[1] * part.shape[2]) for part in parts])

    def _offsets(self, model: Model, values: Array) -> Array:
        return whiten(model, self._shapes(model, values) - model["mean"])

    def _log_sizes(self, model: Model, values: Array) -> Array:
        """Half the mean log power over channels and live steps, which is a log amplitude: (rows)."""
        return self._split(values)[0][..., model["live"].astype(bool)].mean((1, 2)) / 2

    def _advice(self, model: Model, offset: Array) -> str:
        """What to check, from whether the spectra's offset is common to the channels."""
        channels, steps = self.protocol.channels, np.count_nonzero(model["live"])
        spectra = offset[: len(channels) * steps].reshape(len(channels), steps)
        common = np.median(spectra, 0)
        own = np.sum((spectra - common) ** 2, 1)
        if len(channels) * np.sum(common**2) > own.sum():
            return "Check that the filters and the reference are the gallery's, and that the jaw is relaxed."
        return f"Check the reference, the cap's layout and the electrodes, starting with {channels[own.argmax()]}."


def live_steps(log_spectra: Array) -> Array:
    """1 for each step that the cohort's filters have left, else 0, from log spectra shaped (people, channels, steps).

    A step beside an empty one goes too, since the taper's main lobe reaches into its neighbours.
    """
    usual_db = 10 / np.log(10) * np.median(centred(log_spectra.mean(1)), 0)
    filled = np.pad(usual_db > np.quantile(usual_db, 0.75) - _EMPTY_DB, 1, constant_values=True)
    live = filled[:-2] & filled[1:-1] & filled[2:]
    return np.where(live if live.any() else filled[1:-1], 1.0, 0.0)


def _fit_between(model: Model, shapes: Array) -> Model:
    """The cohort's mean, U, (I + U Uᵀ)⁻¹ and the usual squared distance, from templates' shapes (people, features).

    A person far from the median weighs less in the mean, or everyone else would share an offset.
    """
    people = len(shapes)
    mean, inflation = np.zeros(shapes.shape[1]), 1.0
    if people >= _FEWEST_FOR_MEAN:
        squares = np.sum(whiten(model, shapes - np.median(shapes, 0)) ** 2, 1) + _TINY
        mean = np.average(shapes, 0, np.minimum(np.median(squares) / squares, 1))
        # A new person lies further from the mean than the people from whom it was estimated.
        inflation = (people + 1) / (people - 1)
    offsets = whiten(model, shapes - mean)
    rows = unit_length(offsets)
    between = {"mean": mean, "people": rows, "inverse_gram": np.linalg.inv(np.eye(people) + rows @ rows.T)}
    usual = inflation * np.median(_mahalanobis(between, offsets), keepdims=True)
    return between | {"usual_square": usual + _TINY}


def _mahalanobis(model: Model, offsets: Array) -> Array:
    """xᵀ (I + Uᵀ U)⁻¹ x for each row x, by Woodbury's identity, and without the row of U that lowers it most.

    So a member of the cohort cannot make their own fault look ordinary.
    With K = (I + U Uᵀ)⁻¹, leaving out row j adds (K U x)ⱼ² / Kⱼⱼ.
    """
    projections = offsets @ model["people"].T
    weights = projections @ model["inverse_gram"]
    with_everyone = np.sum(offsets**2, 1) - np.sum(weights * projections, 1)
    return with_everyone + np.max(weights**2 / np.diag(model["inverse_gram"]), 1)


def _distances(model: Model, offsets: Array, windows: Array) -> Array:
    """d of whitened offsets (sessions, features). The mean of fewer `windows` than usual is expected further out."""
    further_noise = model["window_noise"] * np.maximum(1 / windows - 1 / model["usual_windows"], 0)
    return np.sqrt(_mahalanobis(model, offsets) / (model["usual_square"] + further_noise))


def _amplitude_agreement(log_gains: Array) -> Array:
    """1 for equal amplitudes, falling to 1 − a. Only their ratio counts, so a gain that both have changes nothing."""
    return 1 - _AMPLITUDE_WEIGHT + _AMPLITUDE_WEIGHT * np.exp(-((log_gains / np.log(_AMPLITUDE_RATIO)) ** 2))


def _gain(gain: float, limit: float, other: str) -> list[Correction]:
    if 1 / limit < gain < limit:
        return []
    text = f"The EEG is {gain:.2g} times the {other} size, which was allowed for. Check the amplifier's gain."
    return [Correction("gain", gain, "×", text)]
