"""The model fitted to a cohort, and the log likelihood ratio that it gives.

Equation numbers are those of docs/derivation.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from biometric.features.harmonics import harmonics_hz
from biometric.matching.interface import Model
from biometric.matching.likelihood import parameters
from biometric.matching.likelihood.evidence import WAVES, Evidence, NoiseModel
from biometric.matching.likelihood.model import Estimate, TwoCovarianceModel, independent_share
from biometric.matching.likelihood.template import SessionFeatures, Template, stack
from biometric.protocol import EvokedProtocol
from biometric.session import Array

_SIGNS = np.array([1, -1], np.float32)
LOG_PRIOR = np.log([[1.0], [parameters.SWAPPED_LEADS_ODDS]]) - parameters.LATENCY_GRID_SD**2 / 2
"""log π(s, τ) of equation 10, shaped (signs, latencies). It need not sum to one, since the ratio cancels that."""
_STORED_AS = {
    "harmonics": "fast",
    "slow_wave": "slow",
    "slow_wave_by_stimulus": "slow_by_stimulus",
    "noise_spectrum": "colour",
}


@dataclass(frozen=True, eq=False)
class Probe:
    """A probe's evidence with each sign and latency, and the part of its score that is the same for everybody."""

    variants: Evidence
    non_target_log_density: float


@dataclass(frozen=True, eq=False)
class Population:
    noise: NoiseModel
    models: Mapping[str, TwoCovarianceModel]
    """One for each kind of evidence."""

    @classmethod
    def fit(cls, protocol: EvokedProtocol, sessions: Sequence[SessionFeatures]) -> Self:
        """From one session of each person, so that the variances hold a day's change whole."""
        noise, models = NoiseModel.fit(protocol, sessions), {}
        for kind, cohort in noise.split(stack(sessions, protocol.width)).items():
            weight = parameters.WEIGHT[kind]
            if kind == "slow_wave_by_stimulus":
                # These sum to zero over the stimuli, so one stimulus adds nothing new.
                weight *= 1 - 1 / len(protocol.stimuli)
            if kind.startswith("slow_wave") and all(protocol.f0_hz):
                # Where a filter has removed the slow wave, its bins hold only the harmonics' edges, many times over.
                weight *= min(1, parameters.SLOW_WAVE_OVERCOUNT * independent_share(cohort.values))
            models[kind] = TwoCovarianceModel.fit(cohort, weight)
        return cls(noise, models)

    def to_arrays(self) -> Model:
        arrays = {"usual": self.noise.usual_spectrum, "shape": self.noise.scale}
        for kind, model in self.models.items():
            arrays |= {f"{_STORED_AS[kind]}/{field}": value for field, value in vars(model).items()}
        return arrays

    @classmethod
    def from_arrays(cls, protocol: EvokedProtocol, arrays: Model) -> Self:
        models = {
            kind: TwoCovarianceModel(arrays[f"{key}/mean"], arrays[f"{key}/variance"], arrays[f"{key}/weight"])
            for kind, key in _STORED_AS.items()
            if f"{key}/mean" in arrays
        }
        return cls(NoiseModel(protocol, arrays["usual"], arrays["shape"]), models)

    def predict(self, templates: Template) -> Evidence:
        """Equation 7, for every kind of evidence."""
        enrolled, predicted = self._with_usual_sign(self.noise.split(templates)), {}
        for kind, model in self.models.items():
            # With one stimulus, the slow wave's two parts cannot be told apart.
            share = parameters.BETWEEN_SHARE[kind if len(self._protocol.stimuli) > 1 else "harmonics"]
            predicted[kind] = model.predict(enrolled[kind], share, templates.day_fraction)
        return predicted

    def prepare(self, session: SessionFeatures) -> Probe:
        evidence = self.noise.split(stack([session], self._protocol.width))
        variants = evidence | {kind: self._variants(kind, evidence[kind]) for kind in self._waves}
        return Probe(variants, self._non_target_log_density(evidence, variants))

    def log_likelihood_ratio(self, probe: Probe, predicted: Evidence) -> Array:
        """Equation 13, for each person."""
        people = len(predicted["harmonics"].values)
        joint = LOG_PRIOR[..., None]
        for kind in self._waves:
            log_density = self.models[kind].target_log_density(probe.variants[kind], predicted[kind])
            joint = joint + log_density.reshape(len(_SIGNS), -1, people)
        target_log_density = _logsumexp(joint.reshape(-1, people))  # Equation 11a.
        return target_log_density - probe.non_target_log_density + self._noise_log_ratio(probe, predicted)

    @property
    def _protocol(self) -> EvokedProtocol:
        return self.noise.protocol

    @property
    def _waves(self) -> list[str]:
        return [kind for kind in WAVES if kind in self.models]

    def _variants(self, kind: str, probe: Estimate) -> Estimate:
        """Equation 10: the probe with each sign and, where it turns the phase enough to matter, each latency."""
        factors = _SIGNS[:, None, None, None, None]
        if kind == "harmonics":
            hertz = np.array([harmonics_hz(self._protocol, f0_hz) for f0_hz in self._protocol.f0_hz])[:, None]
            latency_s = parameters.LATENCY_SD_S * parameters.LATENCY_GRID_SD[:, None, None, None]
            factors = factors * np.exp(2j * np.pi * latency_s * hertz)
        values = (factors * probe.values).reshape(-1, *probe.values.shape[1:])
        return Estimate(values.astype(np.complex64), probe.variance)

    def _non_target_log_density(self, evidence: Evidence, variants: Evidence) -> float:
        """Equation 11b: the probe's waves as anybody's, or as an average of many people."""
        gain = self.models["harmonics"].gain(evidence["harmonics"])
        population, mean_attack = LOG_PRIOR, LOG_PRIOR + np.log(parameters.MEAN_ATTACK_ODDS)
        for kind in self._waves:
            model, own = self.models[kind], variants[kind]
            population = population + model.population_log_density(own).reshape(len(_SIGNS), -1)
            mean_attack = mean_attack + model.mean_attack_log_density(own, gain).reshape(len(_SIGNS), -1)
        return float(_logsumexp(np.ravel([population, mean_attack])))

    def _noise_log_ratio(self, probe: Probe, predicted: Evidence) -> Array | float:
        """Equation 12."""
        if (model := self.models.get("noise_spectrum")) is None:
            return 0.0
        own = probe.variants["noise_spectrum"]
        log_ratio = model.target_log_density(own, predicted["noise_spectrum"])[0] - model.population_log_density(own)
        unusual = parameters.UNUSUAL_NOISE_CHANCE
        return np.logaddexp(log_ratio + np.log(1 - unusual), np.log(unusual))

    def _with_usual_sign(self, enrolled: Evidence) -> Evidence:
        """Turns over each template that was more likely recorded with its leads swapped than not."""
        log_odds = np.log(parameters.SWAPPED_LEADS_ODDS)
        # The slow wave has no mean for each stimulus to tell the sign by, but a small cohort makes one up.
        for kind in ("harmonics", "slow_wave"):
            model, own = self.models[kind], enrolled[kind]
            turned = Estimate(-own.values, own.variance)
            log_odds = log_odds + model.population_log_density(turned) - model.population_log_density(own)
        signs = np.where(log_odds > 0, -1, 1).astype(np.float32)[:, None, None, None]
        return enrolled | {
            kind: Estimate(signs * enrolled[kind].values, enrolled[kind].variance) for kind in self._waves
        }


def _logsumexp(logs: Array) -> Array:
    """log Σ exp along the first axis. SciPy has it, but takes longer to import than `verify` may take to run."""
    top = logs.max(0)
    return top + np.log(np.exp(logs - top).sum(0))
