"""The FFR study's ten matchers that need no training: correlations and distances of waveforms and spectra.

Each formula takes x (probes, values) and y (templates, values), and gives (probes, templates).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from biometric.features.spectra import centred, spectrum, unit_length, windowed
from biometric.matching.interface import EvokedMatcher, Model, Templates
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol, Protocol
from biometric.values.session import Array

_HARMONICS = 7


@dataclass(frozen=True)
class _Views:
    """Several sessions' waveforms and spectra, each with its stimuli joined end to end: (sessions, values)."""

    rows: Array
    protocol: EvokedProtocol

    @property
    def _parts(self) -> Array:
        return self.rows.reshape(*self.rows.shape[:2], self.protocol.width, -1)

    def _spectra(self) -> tuple[Array, Array]:
        amplitude, phase = np.split(self._parts[..., self.protocol.samples :], 2, axis=-1)
        return amplitude, phase

    def waveform(self) -> Array:
        return _joined(self._parts[..., : self.protocol.samples])

    def amplitude(self) -> Array:
        return _joined(self._spectra()[0])

    def harmonics(self) -> Array:
        amplitude, found = self._spectra()[0], []
        for stimulus, f0_hz in enumerate(self.protocol.f0_hz):
            bins = np.rint(np.arange(1, _HARMONICS + 1) * (f0_hz or 0)).astype(int)
            found.append(_joined(amplitude[:, stimulus][..., bins[bins < amplitude.shape[-1]]]))
        return np.hstack(found)

    def both(self) -> Array:
        return np.hstack([unit_length(self.waveform()), unit_length(self.amplitude())])

    def scaled_spectrum(self) -> Array:
        """Complex, with each stimulus's waveform first scaled to unit RMS."""
        amplitude, phase = self._spectra()
        rms = np.sqrt((self._parts[..., : self.protocol.samples] ** 2).mean((-2, -1), keepdims=True))
        scaled = _joined(amplitude / np.maximum(rms, 1e-30))
        return scaled * _joined(np.cos(phase)) + 1j * scaled * _joined(np.sin(phase))


def _joined(x: Array) -> Array:
    return x.reshape(len(x), -1).astype(float)


def _cosine(x: Array, y: Array) -> Array:
    """E[XY] / (rms x · rms y)."""
    return unit_length(x) @ unit_length(y).T


def _pearson(x: Array, y: Array) -> Array:
    """cov(X, Y) / (σx σy)."""
    return _cosine(centred(x), centred(y))


def _uncentred(x: Array, y: Array) -> Array:
    """E[XY] / (σx σy), as the study prints it. It can exceed 1."""
    return x @ y.T / x.shape[1] / np.maximum(np.outer(x.std(1), y.std(1)), 1e-30)


def _euclidean(x: Array, y: Array) -> Array:
    """√Σ |x − y|², of complex rows."""
    x, y = x.view(float), y.view(float)
    return np.sqrt(np.maximum((x**2).sum(1)[:, None] + (y**2).sum(1) - 2 * x @ y.T, 0))


def _manhattan(x: Array, y: Array) -> Array:
    """Σ |x − y|, of complex rows."""
    y = y.astype(np.complex64)
    return np.array([abs(y - row).sum(1, dtype=float) for row in x.astype(np.complex64)])


FORMULAS: dict[str, Callable[[_Views, _Views], Array]] = {
    "pcc-time": lambda x, y: _pearson(x.waveform(), y.waveform()),
    "pcc-spectrum": lambda x, y: _pearson(x.amplitude(), y.amplitude()),
    "pcc-uncentred": lambda x, y: _uncentred(x.amplitude(), y.amplitude()),
    "cosine": lambda x, y: _cosine(x.amplitude(), y.amplitude()),
    "pcc-harmonics": lambda x, y: _pearson(x.harmonics(), y.harmonics()),
    "pcc-sum": lambda x, y: _pearson(x.waveform(), y.waveform()) + _pearson(x.amplitude(), y.amplitude()),
    "pcc-joined": lambda x, y: _pearson(x.both(), y.both()),
    "pcc-joined-uncentred": lambda x, y: _uncentred(x.both(), y.both()),
    "euclidean": lambda x, y: -_euclidean(x.scaled_spectrum(), y.scaled_spectrum()),
    "manhattan": lambda x, y: -_manhattan(x.scaled_spectrum(), y.scaled_spectrum()),
}


class Classic(EvokedMatcher[tuple[ConformedResponses, Array]]):
    def __init__(self, protocol: Protocol, name: str) -> None:
        super().__init__(protocol)
        if name == "pcc-harmonics" and not all(self.protocol.f0_hz):
            raise BiometricError(
                f"{name} needs an F0, and these responses have none.",
                f"give {option('f0')}, or another {option('matcher')}.",
            )
        self._formula = FORMULAS[name]

    def extract(self, conformed: ConformedResponses) -> tuple[ConformedResponses, Array]:
        return conformed, self._row([conformed])

    def template(self, sessions: Sequence[tuple[ConformedResponses, Array]]) -> Array:
        return sessions[0][1] if len(sessions) == 1 else self._row([conformed for conformed, _ in sessions])

    def score(self, model: Model, templates: Templates, probes: Sequence[tuple[ConformedResponses, Array]]) -> Array:
        probed = np.array([row for _, row in probes])
        return self._formula(_Views(probed, self.protocol), _Views(templates.values, self.protocol))

    def _row(self, sessions: Sequence[ConformedResponses]) -> Array:
        """The mean of all the sub-averages: waveform, amplitude and phase for each channel."""
        means = [np.concatenate([s.traces[name] for s in sessions]).mean(0) for name in self.protocol.stimuli]
        waveforms = windowed(np.array(means))
        spectra = spectrum(waveforms, self.protocol.rate_hz)
        return np.concatenate([waveforms, abs(spectra), np.angle(spectra)], -1).reshape(len(means), -1)
