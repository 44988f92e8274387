"""The model fitted to a cohort, and the splitting of a template into its kinds of evidence.

Equation numbers are those of docs/derivation.md.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from biometric.features import fourier
from biometric.matching.interface import Model
from biometric.matching.likelihood import alignment, parameters
from biometric.matching.likelihood.model import Estimate, TwoCovarianceModel, independent_share, variance_between_people
from biometric.matching.likelihood.normalisation import Normalised, Reference
from biometric.matching.likelihood.parameters import Kind
from biometric.matching.likelihood.template import Template
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

ALL = slice(None)


class Waves(NamedTuple):
    """Offsets from the cohort's mean: their mean over the stimuli, and each stimulus's departure from that.

    `own.variance` is that of one stimulus by itself. A departure among K stimuli has (1 − 1 / K) times as much.
    """

    shared: Estimate
    own: Estimate


@dataclass(frozen=True, eq=False)
class Population:
    reference: Reference
    shared: TwoCovarianceModel
    own: TwoCovarianceModel
    spectrum: TwoCovarianceModel
    """The model of the shape of the noise around the harmonics."""
    spreads: Model
    """Further statistics of the cohort, by which `typicality` scales its measures."""

    @classmethod
    def fit(cls, protocol: EvokedProtocol, cohort: Template, scatter: Array) -> Self:
        """Equation 8. From one session of each person, so that the variances hold a day's change whole."""
        reference, layout = Reference.fit(protocol, cohort, scatter), fourier.layout(protocol)
        aligned, alignments = reference.align(reference.scale(cohort))
        people, stimuli = aligned.values.shape[:2]
        degrees = people - 1 if people > 2 else people
        shared, own = split(reference, aligned.values, aligned.noise)

        own_degrees = degrees * max(stimuli - 1, 1)
        # The median, since a value that went with one person's hum has no bound on its noise.
        own_noise = np.median(own.variance, 0)[0]
        own_variance = variance_between_people((abs(own.values) ** 2).sum((0, 1)) / own_degrees, own_noise, own_degrees)
        observed = (abs(shared.values) ** 2).sum((0, 1)) / degrees
        shared_variance = variance_between_people(observed, own_noise / stimuli, degrees)
        shared_variance = np.maximum(shared_variance, own_variance / stimuli)

        factor = np.where((layout.hertz > 0).all(0), 1.0, 0.0)
        if not layout.has_f0:
            factor[layout.is_harmonic] = parameters.BIN_WEIGHT
        # Where a filter has removed the slow wave, or it has one shape, its bins are strongly correlated.
        factor[~layout.is_harmonic] = min(
            1, parameters.MOST_OVERCOUNT * independent_share(shared.values[..., ~layout.is_harmonic])
        )

        if not layout.has_f0:
            factor[~layout.is_harmonic] = np.minimum(factor[~layout.is_harmonic], parameters.SLOW_BIN_WEIGHT)

        def model(variance: Array, slow: Kind, harmonic: Kind) -> TwoCovarianceModel:
            share, weight = (np.where(layout.is_harmonic, *pair) for pair in zip(harmonic, slow))
            return TwoCovarianceModel(*(np.asarray(x, np.float32) for x in (variance, share, weight * factor)))

        kinds = (parameters.SLOW_SHARED, parameters.HARMONIC_SHARED) if stimuli > 1 else parameters.ONE_STIMULUS
        shape = spectrum_shape(aligned)
        shape_variance = variance_between_people(
            (shape.values**2).sum((0, 1)) / degrees, shape.variance.mean(), degrees
        )
        measured = (layout.hertz[:, layout.is_harmonic] > 0).all(0) if layout.has_f0 else np.zeros(1)
        share, weight = parameters.NOISE_SPECTRUM
        return cls(
            reference,
            model(shared_variance, *kinds),
            model(own_variance, parameters.OWN, parameters.OWN),
            TwoCovarianceModel(*(np.asarray(x, np.float32) for x in (shape_variance, share, weight * measured))),
            {"people": np.array(people), "delay_sd_s": np.array(alignment.DELAYS_S[alignments].std())},
        )

    def to_arrays(self) -> Model:
        parts = {"reference": self.reference, "shared": self.shared, "own": self.own, "spectrum": self.spectrum}
        fields = {name: vars(part) for name, part in parts.items()} | {"spreads": self.spreads}
        return {
            f"{name}/{field}": np.atleast_1d(value)
            for name, own in fields.items()
            for field, value in own.items()
            if field != "protocol"
        }

    @classmethod
    def from_arrays(cls, protocol: EvokedProtocol, arrays: Model) -> Self:
        def fields(part: str) -> Model:
            return {name.split("/")[1]: value for name, value in arrays.items() if name.startswith(f"{part}/")}

        models = (TwoCovarianceModel(**fields(part)) for part in ("shared", "own", "spectrum"))
        shared, own, spectrum = models
        return cls(Reference(protocol, **fields("reference")), shared, own, spectrum, fields("spreads"))

    @property
    def people(self) -> int:
        return int(self.spreads["people"].item())

    @cached_property
    def layout(self) -> fourier.CoefficientLayout:
        return fourier.layout(self.reference.protocol)

    @cached_property
    def anybody(self) -> Waves:
        """Where the session of a person about whom nothing is known lies."""
        zeros = np.zeros_like(self.reference.mean)
        return Waves(Estimate(zeros[:1], self.shared.variance[None]), Estimate(zeros, self.own.variance[None]))


def split(reference: Reference, values: Array, noise: Array, stimuli: list[int] | slice = ALL) -> Waves:
    """Equation 7, for aligned values shaped (…, stimuli, channels, coefficients).

    Harmonics are first turned by the phase of the cohort's mean. A person who is large or late for one
    stimulus then has the same offset for the others.
    """
    mean = reference.mean[stimuli]
    turn = np.where(fourier.layout(reference.protocol).is_harmonic, np.exp(-1j * np.angle(mean)), 1)
    offsets = ((values - mean) * turn).astype(np.complex64)
    shared, one_noise = offsets.mean(-3, keepdims=True), noise.mean(-3, keepdims=True).astype(np.float32)
    return Waves(Estimate(shared, one_noise / len(mean)), Estimate(offsets - shared, one_noise))


def restrict(predicted: Waves, stimuli: list[int]) -> Waves:
    """Equation 13: the same prediction for a probe that has only these stimuli."""
    (shared, own), enrolled = predicted, predicted.own.values.shape[-3]
    if len(stimuli) == enrolled:
        return predicted
    departures = own.values[..., stimuli, :, :]
    theirs = departures.mean(-3, keepdims=True)
    variance = shared.variance + own.variance * (1 / len(stimuli) - 1 / enrolled)
    return Waves(Estimate(shared.values + theirs, variance), Estimate(departures - theirs, own.variance))


def spectrum_shape(scaled: Normalised) -> Estimate:
    """The log noise around each harmonic, less its mean, so that neither gain nor the count of sweeps changes it."""
    relative = scaled.relative_spectrum[..., fourier.SLOW_BANDS :]
    known = ~np.isnan(relative)
    level = np.nansum(relative, -1, keepdims=True) / np.maximum(known.sum(-1, keepdims=True), 1)
    estimates = parameters.NOISE_ESTIMATES * (1 / scaled.noise_fraction).sum(1, keepdims=True)
    return Estimate(np.where(known, relative - level, 0).astype(np.float32), 1 / estimates)
