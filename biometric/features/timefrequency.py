"""The music study's features: ERD/ERS from three time-frequency maps.

Each map takes one epoch (channels, samples) and gives hertz, seconds, and energy (channels, times, frequencies).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import signal
from scipy.ndimage import uniform_filter1d

from biometric.features.transformer import Bands, EpochFeatures, Feature, band_means
from biometric.support.errors import BiometricError, check_choice, require
from biometric.values.session import Array

_WINDOW_S = 0.5
Map = tuple[Array, Array, Array]


def spectrogram(epoch: Array, rate_hz: float) -> Map:
    """Hamming windows of 500 ms that do not overlap.

    Each gives |DFT|², which `scipy.signal.spectrogram` scales to µV²/Hz. The window is the music study's.
    """
    length = round(_WINDOW_S * rate_hz)
    hertz, times_s, power = signal.spectrogram(epoch, rate_hz, "hamming", length, noverlap=0)
    return hertz, times_s, power.swapaxes(1, 2)


def zhao_atlas_marks(epoch: Array, rate_hz: float) -> Map:
    """|Σm h[m] Σ|u|≤|m| z[n+u+m] z*[n+u−m] exp(−4πi f m / rate)| of the analytic signal z, with a Hamming h.

    n is the sample and m the lag. h spans 500 ms. The result is in µV².
    """
    z = signal.hilbert(epoch)
    lags = round(_WINDOW_S * rate_hz / 2)
    samples = epoch.shape[-1]
    cone = np.zeros((*z.shape, lags), complex)
    for m, weight in enumerate(np.hamming(2 * lags - 1)[lags - 1 :]):
        products = np.pad(z[:, 2 * m :] * z[:, : samples - 2 * m].conj(), [(0, 0), (m, m)])
        cone[..., m] = weight * (2 * m + 1) * uniform_filter1d(products, 2 * m + 1, mode="constant")
    hertz = np.arange(2 * lags) * rate_hz / (4 * lags)
    return hertz, np.arange(samples) / rate_hz, abs(np.fft.hfft(cone, 2 * lags))


def hilbert_huang(epoch: Array, rate_hz: float) -> Map:
    """Each empirical mode's squared amplitude at its instantaneous frequency, in bins of 1 Hz.

    With z a mode's analytic signal, that is |z|² in µV² at (d arg z / dt) / 2π. PyEMD finds the modes.
    """
    require("eeg", "PyEMD")
    from PyEMD import EMD

    hertz = np.arange(int(rate_hz / 2) + 1)
    samples = np.arange(epoch.shape[-1])
    energy = np.zeros((len(epoch), len(samples), len(hertz)))
    for own, trace in zip(energy, epoch):
        if not np.ptp(trace):
            continue
        # Later modes lie below the bands of interest, and cost as much again.
        modes = EMD().emd(trace.astype(float), max_imf=4)
        for mode in signal.hilbert(modes):
            instant_hz = np.gradient(np.unwrap(np.angle(mode))) * rate_hz / (2 * np.pi)
            own[samples, np.rint(instant_hz).clip(0, hertz[-1]).astype(int)] += abs(mode) ** 2
    return hertz, samples / rate_hz, energy


MAPS: dict[str, Callable[[Array, float], Map]] = {
    "spectrogram": spectrogram,
    "zam": zhao_atlas_marks,
    "hilbert-huang": hilbert_huang,
}


@dataclass(repr=False, eq=False)
class Desynchronisation(EpochFeatures):
    """(A − R) / R: a band's energy in half-overlapping windows after `rest_s`, against its energy in `rest_s`.

    Takes (epochs, channels, samples), and gives (epochs, channels × bands × windows), without unit.
    Below zero is desynchronisation (ERD), and above it synchronisation (ERS), as in the music study.
    """

    bands: Bands = field(default_factory=lambda: {"beta": (13, 30), "gamma": (31, 49)})
    map: str = "spectrogram"
    window_s: float = 3.0
    rest_s: Sequence[float] = (-2.0, 0.0)

    def transform(self, epochs: Array) -> Array:
        check_choice("time-frequency map", self.map, MAPS)
        spans = [self.rest_s, *((start, start + self.window_s) for start in self._starts(epochs.shape[-1]))]
        found = []
        for epoch in epochs:
            hertz, times_s, energy = MAPS[self.map](epoch, self.rate_hz)
            bands = band_means(energy, hertz, self.bands).swapaxes(1, 2)
            means = band_means(bands, times_s + self.start_s, {f"from {a:g} s": (a, b) for a, b in spans})
            rest = means[..., :1]
            active = means[..., 1:]
            found.append(((active - rest) / (rest + 1e-12)).ravel())
        return np.array(found)

    def features(self) -> list[Feature]:
        middles = (self._starts(self.samples_) + self.window_s / 2).tolist()
        return [Feature("ERD/ERS", (c,), band, t) for c in self.channels for band in self.bands for t in middles]

    def _starts(self, samples: int) -> Array:
        last_s = self.start_s + (samples + 0.5) / self.rate_hz - self.window_s
        if not self.start_s <= self.rest_s[0] < self.rest_s[1] <= last_s or self.window_s < _WINDOW_S:
            raise BiometricError(
                "ERD/ERS needs epochs that hold the rest and then a window of 0.5 s or more.",
                "widen the epochs' window_s, or change the features' rest_s or window_s.",
            )
        return np.arange(self.rest_s[1], last_s, self.window_s / 2)
