"""Every set of EEG features, by name."""

from itertools import combinations_with_replacement

import numpy as np

from biometric.features import bands, covariance, hjorth, riemann, spectral_shape, timefrequency, windowed
from biometric.features.spectra import centred
from biometric.features.transformer import EpochFeatures, Feature
from biometric.values.session import Array


class SpectralShape(EpochFeatures):
    """What `eeg-spectral` compares: each channel's log spectrum less its mean, then each band's covariance shape.

    Takes (epochs, channels, samples), and gives (epochs, channels × steps + bands × pairs). A gain changes nothing.
    """

    def transform(self, epochs: Array) -> Array:
        spectra = spectral_shape.segment_spectra(epochs, self.rate_hz)
        parts = centred(spectral_shape.log_spectra(spectra)), spectral_shape.covariance_shapes(spectra)
        return np.hstack([part.reshape(len(epochs), -1) for part in parts])

    def features(self) -> list[Feature]:
        spectra = [Feature("spectrum", (c,), f"{hertz} Hz") for c in self.channels for hertz in spectral_shape.STEPS_HZ]
        pairs = list(combinations_with_replacement(self.channels, 2))
        names = [f"{low}–{high} Hz" for low, high in spectral_shape.BANDS_HZ]
        return spectra + [Feature("covariance shape", pair, band) for band in names for pair in pairs]


class BandCovariances(EpochFeatures):
    """What `eeg-covariance` compares: (epochs, channels, samples) in µV gives (epochs, bands × pairs)."""

    def transform(self, epochs: Array) -> Array:
        return covariance.band_covariances(epochs, self.rate_hz)

    def features(self) -> list[Feature]:
        pairs = list(combinations_with_replacement(self.channels, 2))
        return [Feature("covariance", pair, band) for band in ("theta", "alpha", "beta", "gamma") for pair in pairs]


IDENTITY_SETS: dict[str, type[EpochFeatures]] = {"spectral-shape": SpectralShape, "band-covariances": BandCovariances}
STUDY_SETS: dict[str, type[EpochFeatures]] = {
    "band-power": bands.BandPower,
    "phase-clustering": bands.PhaseClustering,
    "hjorth": hjorth.Hjorth,
    "samples": bands.Samples,
    "erd": timefrequency.Desynchronisation,
    "windowed": windowed.Windowed,
    "tangent": riemann.Tangent,
    "erp-covariance": riemann.ErpTangent,
}
