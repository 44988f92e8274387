"""The voice study's features: Welch band power and Morlet phase clustering. Also plain samples, for ERPs."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import signal

from biometric.features.transformer import BANDS, Bands, EpochFeatures, Feature, band_means
from biometric.values.session import Array

_WELCH_S = 2.0
_SAMPLES_HZ = 32


@dataclass(repr=False, eq=False)
class BandPower(EpochFeatures):
    """log10 of the mean density in µV²/Hz, from half-overlapping Hann segments of 2 s.

    Takes (epochs, channels, samples) in µV, and gives (epochs, channels × bands).
    Welch's method is the voice study's choice; `scipy.signal.welch` computes it.
    """

    bands: Bands = field(default_factory=lambda: BANDS)

    def transform(self, epochs: Array) -> Array:
        hertz, density = signal.welch(epochs, self.rate_hz, nperseg=min(epochs.shape[-1], int(_WELCH_S * self.rate_hz)))
        return np.log10(band_means(density, hertz, self.bands) + 1e-30).reshape(len(epochs), -1)

    def features(self) -> list[Feature]:
        return [Feature("power", (channel,), band) for channel in self.channels for band in self.bands]


@dataclass(repr=False, eq=False)
class PhaseClustering(EpochFeatures):
    """|mean exp(i(φa − φb))| of each pair of channels, from a Morlet wavelet whose half maximum spans the band.

    φ is a channel's phase in the band, and the mean is over the epoch's samples.
    Takes (epochs, channels, samples), and gives (epochs, pairs × bands), from 0 to 1.
    This is inter-site phase clustering, equation 2.1 of the voice study.
    """

    bands: Bands = field(default_factory=lambda: BANDS)

    def transform(self, epochs: Array) -> Array:
        samples = epochs.shape[-1]
        pairs = np.triu_indices(len(self.channels), 1)
        hertz = np.fft.fftfreq(2 * samples, 1 / self.rate_hz)
        # A Morlet wavelet is a Gaussian in frequency.
        wavelets = np.array(
            [0.5 ** ((2 * hertz - low - high) / (high - low)) ** 2 for low, high in self.bands.values()]
        )
        found = []
        for epoch in epochs:
            waves = np.fft.ifft(np.fft.fft(epoch, 2 * samples) * wavelets[:, None])[..., :samples]
            waves /= abs(waves) + 1e-30
            clustering = abs(waves @ waves.conj().swapaxes(1, 2)) / samples
            found.append(clustering[:, *pairs].T.ravel())
        return np.array(found)

    def features(self) -> list[Feature]:
        return [Feature("clustering", pair, band) for pair in combinations(self.channels, 2) for band in self.bands]


class Samples(EpochFeatures):
    """The mean of each 32nd of a second.

    Takes (epochs, channels, samples), and gives (epochs, channels × steps), both in µV.
    """

    def transform(self, epochs: Array) -> Array:
        step = self._step()
        steps = epochs[..., : epochs.shape[-1] // step * step].reshape(*epochs.shape[:2], -1, step)
        return steps.mean(-1).reshape(len(epochs), -1)

    def features(self) -> list[Feature]:
        times_s = self.start_s + (np.arange(self.samples_ // self._step()) + 0.5) * self._step() / self.rate_hz
        return [Feature("amplitude", (channel,), None, t) for channel in self.channels for t in times_s.tolist()]

    def _step(self) -> int:
        return max(1, round(self.rate_hz / _SAMPLES_HZ))
