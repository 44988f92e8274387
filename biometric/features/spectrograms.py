"""The FFR study's inputs to trained matchers. Each takes (examples, channels, stimuli, samples).

Samples are in µV. Spectra are in dB, shaped (examples, frequencies, channels × segments).
"""

from collections.abc import Callable

import numpy as np

from biometric.values.session import Array

_TOP_HZ = 800
_MEL_BANDS = 22
_MEL_POINTS = 2048


def time(examples: Array, rate_hz: float) -> Array:
    """Every waveform end to end, shaped (examples, 1, channels × stimuli × samples)."""
    return examples.reshape(len(examples), 1, -1)


def spectrogram(examples: Array, rate_hz: float) -> Array:
    """256 points, half overlap: 800 × 31 for the study's protocol."""
    points = min(256, examples.shape[-1])
    return _spectrogram(examples, rate_hz, points, points // 2)


def vowel_spectra(examples: Array, rate_hz: float) -> Array:
    """One segment for each stimulus: 800 × 4."""
    return _spectrogram(examples, rate_hz, examples.shape[-1], 0)


def mel(examples: Array, rate_hz: float) -> Array:
    """Power in 22 mel bands up to 800 Hz, by librosa's `melspectrogram`: 22 × 9 for the study's protocol."""
    import librosa

    joined = examples.reshape(*examples.shape[:2], -1)
    joined = np.pad(joined, [(0, 0), (0, 0), (0, max(0, _MEL_POINTS - joined.shape[-1]))])
    return _decibels(
        librosa.feature.melspectrogram(
            y=joined, sr=rate_hz, n_fft=_MEL_POINTS, n_mels=_MEL_BANDS, fmax=min(_TOP_HZ, rate_hz / 2)
        )
    )


FEATURES: dict[str, Callable[[Array, float], Array]] = {
    "time": time,
    "spectrogram": spectrogram,
    "vowels": vowel_spectra,
    "mel": mel,
}


def _spectrogram(examples: Array, rate_hz: float, points: int, overlap: int) -> Array:
    """The first 800 bins of SciPy's `spectrogram` of the joined stimuli, padded to steps of 1 Hz or less."""
    from scipy import signal

    joined = examples.reshape(*examples.shape[:2], -1)
    power = signal.spectrogram(joined, rate_hz, nperseg=points, noverlap=overlap, nfft=max(points, round(rate_hz)))[2]
    return _decibels(power[..., :_TOP_HZ, :])


def _decibels(power: Array) -> Array:
    """10 log10(power), with the channels side by side in time: (examples, frequencies, segments)."""
    return 10 * np.log10(np.concatenate(list(power.swapaxes(0, 1)), -1) + 1e-30)
