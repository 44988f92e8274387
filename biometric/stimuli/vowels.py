"""The FFR study's four vowels, by parallel formant synthesis."""

import wave
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from biometric.stimuli.levels import a_weighted_rms
from biometric.support.errors import BiometricError
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Array

RATE_HZ = 48_000
DURATION_MS = 100.0
"""The study's."""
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
_FULL_SCALE = 32767


def vowels_of(spec: ProtocolSpec, f0_hz: float) -> dict[str, Array]:
    """The vowels that a protocol names, or all four if it names none. Each is the same whichever others are named."""
    waves = synthesise(f0_hz, spec.duration_ms or DURATION_MS, spec.levels)
    wanted = [name.casefold() for name in spec.stimuli]
    if unknown := [name for name in spec.stimuli if name.casefold() not in waves]:
        raise BiometricError(
            f"There is no sound for {', '.join(unknown)}; the vowels are {', '.join(waves)}.",
            "play your own sounds with another program.",
        )
    return {name: samples for name, samples in waves.items() if name in wanted or not wanted}


def levels_dba(waves: Mapping[str, Array]) -> dict[str, float]:
    """A-weighted levels in dB, where a full-scale sine of 1 kHz has 0. The earphone adds its own gain to them."""
    sine_rms = _FULL_SCALE / np.sqrt(2)
    return {name: float(20 * np.log10(a_weighted_rms(own, RATE_HZ) / sine_rms)) for name, own in waves.items()}


def synthesise(f0_hz: float, duration_ms: float, levels: str = "rms") -> dict[str, Array]:
    """16-bit samples of equal RMS, or of equal A-weighted level.

    A pulse train drives three resonators, summed harmonic by harmonic.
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
        waves[name] = sound / (np.sqrt(np.mean(sound**2)) if levels == "rms" else a_weighted_rms(sound, RATE_HZ))
    scale = _PEAK * _FULL_SCALE / max(abs(sound).max() for sound in waves.values())
    return {name: np.rint(scale * sound).astype("<i2") for name, sound in waves.items()}


def write_wav(samples: Array, target: Path | BinaryIO) -> None:
    """Of 16-bit samples, shaped (frames) or (frames, channels)."""
    with wave.open(str(target) if isinstance(target, Path) else target, "wb") as file:
        file.setparams((samples[0].size, 2, RATE_HZ, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())
