"""The FFR study's four vowels, by parallel formant synthesis."""

import wave
from pathlib import Path

import numpy as np

from biometric.values.session import Array

RATE_HZ = 48_000
FORMANTS = {
    # Each formant's centre and bandwidth in Hz, and its level in dB.
    "a": ((700, 130, -1), (1200, 70, -5), (2600, 160, -28)),
    "aw": ((600, 100, 0), (900, 60, -7), (2400, 110, -34)),
    "uh": ((500, 80, -1), (1200, 100, -12), (2200, 80, -34)),
    "oo": ((300, 65, -3), (900, 110, -19), (2200, 140, -43)),
}
_TOP_HZ = 5000
_RAMP_S = 0.005
_PEAK = 0.9


def synthesise(f0_hz: float, duration_ms: float) -> dict[str, Array]:
    """16-bit samples of equal RMS. A pulse train drives three resonators, summed harmonic by harmonic.

    A formant of centre F, bandwidth B and level A dB has the gain 10^(A / 20) F B / (F² − f² + i f B) at f Hz.
    Each vowel is shaped (samples), at 48 kHz. The formants are those of the FFR study's Table 2.4.
    """
    time_s = np.arange(round(duration_ms * RATE_HZ / 1000)) / RATE_HZ
    hertz = np.arange(f0_hz, _TOP_HZ, f0_hz)
    ramp = np.sin(np.pi / 2 * np.minimum(np.minimum(time_s, time_s[::-1]) / _RAMP_S, 1)) ** 2
    cycles = np.exp(2j * np.pi * np.outer(time_s, hertz))
    waves = {}
    for name, formants in FORMANTS.items():
        centre, width, level_db = np.array(formants).T[..., None]
        each = 10 ** (level_db / 20) * centre * width / (centre**2 - hertz**2 + 1j * hertz * width)
        # Adding powers keeps one formant's skirt from cancelling another's. The phase is that of a vocal tract.
        gains = np.linalg.norm(each, axis=0) * np.exp(1j * np.angle(each).sum(0))
        sound = ramp * (cycles @ gains).real
        waves[name] = sound / np.sqrt(np.mean(sound**2))
    scale = _PEAK * 32767 / max(abs(sound).max() for sound in waves.values())
    return {name: np.rint(scale * sound).astype("<i2") for name, sound in waves.items()}


def write_wav(samples: Array, path: Path) -> None:
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE_HZ, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())
