"""The default matcher for EEG: spectral shape and band covariances, whitened by how they vary between days.

    score = tanh(atanh cos(x, y) − atypicality(x) − atypicality(y) − amplitude penalty − margin)

x and y are the template's and the probe's mean features, less the cohort's mean, whitened as in `day_scatter`.
The features do not depend on amplitude, so a gain leaves x and y as they are.

A fault that two sessions share adds one long vector to both, which raises atanh cos by about the log of their length.
Most faults also hide some of what set the two apart, so twice that is taken back:
atypicality(x) = log(|x| / the usual length) for each. It is zero for a vector of the usual length or under.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from biometric.features import spectral_shape
from biometric.features.spectra import centred, unit_length
from biometric.features.spectral_shape import BANDS_HZ, STEPS_HZ
from biometric.matching.calibration import ScoreScale
from biometric.matching.day_scatter import Whitening, fit_scatter
from biometric.matching.interface import EegMatcher, Model, Templates
from biometric.preprocessing.eeg import unit_error
from biometric.support.hints import option
from biometric.values.conformed import ConformedEeg
from biometric.values.faults import Correction, Finding, Screening
from biometric.values.session import Array

_EMPTY_DB = 20
"""A step this far under the cohort's upper quartile of steps was filtered out. EEG is within 10 dB of pink noise."""
_FEWEST_FOR_MEAN = 3
"""Two people cannot estimate the population's mean. Pink noise, unrelated between channels, then stands for it."""
_AMPLITUDE_RATIO, _AMPLITUDE_PENALTY = 1.5, 0.3
"""A person's amplitude seldom changes by this ratio between days. A gain may, so a larger one costs no more.

The cost is about one SD of strangers' scores, which a good match can bear.
"""
_MARGIN = 0.1
"""Keeps an explicit threshold no laxer than with `eeg-covariance`. A calibrated threshold moves with it."""
_ATYPICAL, _UNUSUAL = 2.5, 2.0
"""Multiples of the usual length of a whitened vector: from these a session is refused, and is called unusual."""
_FAR_GAIN = 2.5
"""People's amplitudes lie within about this ratio of the usual one."""


@dataclass(frozen=True, eq=False)
class SpectralFeatures:
    """`windows` is (windows, values): each channel's log spectrum, and then each band's covariance shape."""

    windows: Array
    unit_error: float = 1.0
    """The recorded values over those that are scored."""


@dataclass(frozen=True, eq=False)
class _Space:
    """Where a probe of some length is compared, and the lengths that templates and such probes usually have there."""

    whiten: Whitening
    template_length: float
    probe_length: float


class EegSpectral(EegMatcher[SpectralFeatures]):
    name = "eeg-spectral"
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
        """People who are atypical among the rest are left out of the mean, or everyone else would share an offset."""
        templates = np.vstack([self.template(own) for own in people.values()])
        model = {"live": live_steps(self._split(templates)[0])}
        windows = [[session.windows for session in own] for own in people.values()]
        model |= fit_scatter(windows, partial(self._shapes, model))
        counts = [sum(len(session.windows) for session in own) for own in people.values()]
        model["usual_windows"] = np.median(counts, keepdims=True)
        model["usual_size"] = np.median(self._log_sizes(model, templates), keepdims=True)
        shapes = self._shapes(model, templates)
        model["mean"] = np.zeros(shapes.shape[1])
        if len(shapes) >= _FEWEST_FOR_MEAN:
            offsets = (shapes - np.median(shapes, 0)) / np.sqrt(model["window_variance"])
            lengths = np.linalg.norm(offsets, axis=1)
            is_typical = lengths <= _ATYPICAL * np.median(lengths)
            if np.count_nonzero(is_typical) >= _FEWEST_FOR_MEAN:
                shapes = shapes[is_typical]
            model["mean"] = shapes.mean(0)
        model["offsets"] = shapes - model["mean"]
        return model

    def score(self, model: Model, templates: Templates, probes: Sequence[SpectralFeatures]) -> Array:
        enrolled = templates.values[:, 0].astype(float)
        probed = np.array([probe.windows.mean(0, dtype=float) for probe in probes])
        enrolled_offsets, probed_offsets = self._offsets(model, enrolled), self._offsets(model, probed)
        counts = np.array([len(probe.windows) for probe in probes])
        fisher_z = np.empty((len(probed), len(enrolled)))
        for count in np.unique(counts):
            space, rows = _space(model, count), counts == count
            x, y = space.whiten(enrolled_offsets), space.whiten(probed_offsets[rows])
            cosines = unit_length(y) @ unit_length(x).T
            atypicality = _atypicality(x, space.template_length) + _atypicality(y, space.probe_length)[:, None]
            fisher_z[rows] = self.scale.unbounded(cosines) - atypicality
        log_ratios = self._log_sizes(model, probed)[:, None] - self._log_sizes(model, enrolled)
        return np.tanh(fisher_z - size_penalty(log_ratios) - _MARGIN)

    def screen(self, model: Model, session: SpectralFeatures) -> Screening:
        mean = session.windows.mean(0, keepdims=True)
        space, offset = _space(model, len(session.windows)), self._offsets(model, mean)
        ratio = float(np.linalg.norm(space.whiten(offset))) / space.probe_length
        findings = []
        if ratio > _ATYPICAL:
            reason = f"This EEG is {ratio:.1f} times as far from the gallery's mean as is usual. "
            findings.append(Finding("atypical", reason + self._advice(model, offset[0]), may_be_personal=True))
        gain = float(np.exp(self._log_sizes(model, mean) - model["usual_size"]).item())
        corrections = _gain(gain, _FAR_GAIN, "usual")
        if session.unit_error != 1:
            text = (
                f"The amplitudes point to a wrong unit, which was allowed for. Give the true one with {option('unit')}."
            )
            corrections = [Correction("gain", session.unit_error, "×", text)]
        return Screening(tuple(findings), tuple(corrections), is_unusual=ratio > _UNUSUAL)

    def between_visits(self, model: Model, enrolled: Array, probe: SpectralFeatures) -> list[Correction]:
        log_ratio = self._log_sizes(model, probe.windows).mean() - self._log_sizes(model, enrolled).item()
        return _gain(float(np.exp(log_ratio)), _AMPLITUDE_RATIO, "enrolled")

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
        return self._shapes(model, values) - model["mean"]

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


def size_penalty(log_ratios: Array) -> Array:
    """0.3 min(log² r / log² 1.5, 1) on Fisher's z, for ratios r of two amplitudes, in the shape given.

    Amplitude is personal, but only a difference counts: a gain that both sessions have changes nothing.
    """
    return _AMPLITUDE_PENALTY * np.minimum((log_ratios / np.log(_AMPLITUDE_RATIO)) ** 2, 1)


def _space(model: Model, windows: int) -> _Space:
    whiten, people = Whitening.of(model, windows), len(model["offsets"])
    squared = max(np.median(np.sum(whiten(model["offsets"]) ** 2, 1)), 1e-12)
    if people >= _FEWEST_FOR_MEAN:
        # A new person lies further from the mean than the people from whom it was estimated.
        squared *= (people + 1) / (people - 1)
    further_noise = whiten.window_noise * max(1 / windows - 1 / model["usual_windows"].item(), 0)
    return _Space(whiten, float(np.sqrt(squared)), float(np.sqrt(squared + further_noise)))


def _atypicality(whitened: Array, usual_length: float) -> Array:
    return np.log(np.maximum(np.linalg.norm(whitened, axis=1) / usual_length, 1))


def _gain(gain: float, limit: float, other: str) -> list[Correction]:
    if 1 / limit < gain < limit:
        return []
    text = f"The EEG is {gain:.2g} times the {other} size, which was allowed for. Check the amplifier's gain."
    return [Correction("gain", gain, "×", text)]
