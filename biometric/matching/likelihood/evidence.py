"""Splits a template into its four kinds of evidence, each with the variance of its noise.

Equation numbers are those of docs/derivation.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from biometric.features.harmonics import HARMONICS, SLOW_BINS
from biometric.matching.likelihood import parameters
from biometric.matching.likelihood.model import Estimate
from biometric.matching.likelihood.template import SessionFeatures, Template, stack
from biometric.protocol import EvokedProtocol
from biometric.session import Array

Evidence = dict[str, Estimate]
WAVES = ("harmonics", "slow_wave", "slow_wave_by_stimulus")
"""The kinds that change sign when the leads are swapped. The fourth is "noise_spectrum"."""
_LOG_OFFSET = 100
"""Added to the log noise spectrum, so that it is never zero, which marks a value that was not measured."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """What the cohort shows of the noise."""

    protocol: EvokedProtocol
    usual_spectrum: Array
    """Stands in where a session's own is unknown: µV² shaped (stimuli, channels, harmonics)."""
    scale: Array
    """a of equation 3: each coefficient's noise over the level that is measured, (channels, coefficients)."""

    @classmethod
    def fit(cls, protocol: EvokedProtocol, sessions: Sequence[SessionFeatures]) -> Self:
        cohort = stack(sessions, protocol.width)
        measured = np.count_nonzero(cohort.noise_spectrum > 0, axis=0)
        usual = cohort.noise_spectrum.sum(0) / np.maximum(measured, 1)
        usual = np.where(usual > 0, usual, 1).astype(np.float32)
        level = _with_slow_wave(_spectrum(protocol, cohort, usual))
        if repeated := [place for place, session in enumerate(sessions) if session.scatter is not None]:
            scatter = np.array([sessions[place].scatter for place in repeated])
            scale = scatter.mean((0, 1)) / level[repeated].mean((0, 1))
        else:
            # With nothing to measure it by, a quarter of the variance between people is taken for noise.
            scale = cohort.coefficients.var(0).mean(0) / 4 / level.mean((0, 1))
            if all(protocol.f0_hz) and len(protocol.stimuli) > 1 and len(sessions) > 2:
                # A person's slow wave is much the same for every stimulus, so stimuli stand in for sub-averages.
                offsets = cohort.coefficients - cohort.coefficients.mean(0)
                scatter = offsets.var(1, ddof=1).sum(0) / (len(sessions) - 1)
                scale[:, HARMONICS:] = (scatter / level.mean((0, 1)))[:, HARMONICS:]
        if all(protocol.f0_hz):
            scale[:, :HARMONICS] = 1
        return cls(protocol, usual, scale.astype(np.float32))

    def split(self, template: Template) -> Evidence:
        """Equations 3 and 4."""
        stimuli = len(self.protocol.stimuli)
        spectrum = _spectrum(self.protocol, template, self.usual_spectrum)
        noise = _with_slow_wave(spectrum) * self.scale * template.noise_fraction
        harmonics, slow_wave = np.split(template.coefficients, [HARMONICS], axis=-1)
        harmonics_noise, slow_noise = np.split(noise, [HARMONICS], axis=-1)
        shared = slow_wave.mean(1, keepdims=True)
        evidence = {
            "harmonics": Estimate(harmonics, harmonics_noise),
            "slow_wave": Estimate(shared, slow_noise.mean(1, keepdims=True) / stimuli),
        }
        if stimuli > 1:
            evidence["slow_wave_by_stimulus"] = Estimate(slow_wave - shared, slow_noise * (1 - 1 / stimuli))
        if all(self.protocol.f0_hz):
            log_spectrum = np.log(spectrum).mean(1, keepdims=True) + _LOG_OFFSET
            measured = template.noise_spectrum[:, :1] > 0
            variance = template.noise_fraction.mean(1, keepdims=True) / (parameters.NOISE_ESTIMATES * stimuli)
            evidence["noise_spectrum"] = Estimate(np.where(measured, log_spectrum, 0), variance)
        return evidence


def _spectrum(protocol: EvokedProtocol, template: Template, usual: Array) -> Array:
    """One sub-average's noise at each harmonic. Stimuli with one F0 measure the same noise, so they pool it."""
    spectrum = np.where(template.noise_spectrum > 0, template.noise_spectrum, usual)
    if len(set(protocol.f0_hz)) == 1:
        return np.broadcast_to(spectrum.mean(1, keepdims=True), spectrum.shape)
    return spectrum


def _with_slow_wave(spectrum: Array) -> Array:
    """The slow wave's noise follows that around the second harmonic, the nearest that holds none of it."""
    return np.concatenate([spectrum, np.repeat(spectrum[..., 1:2], SLOW_BINS, -1)], -1)
