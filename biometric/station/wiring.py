"""Judges a few seconds of the stream: do the pulses come back, and is a channel flat, clipped or humming?"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import periodogram

from biometric.preprocessing.pulses import decode
from biometric.values.session import Array, Recording

CHECK_S = 3.0
_FEWEST_PULSES = 0.95
"""As a share of the pairs that were played."""
_FLAT_UV = 0.1
"""Less than any amplifier's own noise."""
_MOST_CLIPPED = 0.01
_MOST_HUM_UV = 10.0
"""RMS. Its peaks then take up over half of the default rejection limit."""
_MAINS_HZ, _HARMONICS, _LINE_WIDTH_HZ = (50, 60), 5, 1.0


@dataclass(frozen=True)
class Finding:
    ok: bool
    text: str
    advice: str = ""


def pulse_finding(recording: Recording, channel: str, played: int) -> Finding:
    """`played` pairs of pulses should be on `channel`."""
    counts = {name: len(decode(trace, recording.rate_hz)) for name, trace in zip(recording.channels, recording.read())}
    text = f"{counts[channel]} of {played} pulse pairs came back on {channel}."
    if _FEWEST_PULSES * played <= counts[channel] <= played:
        return Finding(True, text)
    if counts[best := max(counts, key=counts.__getitem__)] >= _FEWEST_PULSES * played and best != channel:
        return Finding(False, text, f"They are on {best}. Choose that channel, or move the cable.")
    if counts[channel]:
        return Finding(False, text, "Check the cable's plugs, and turn off the computer's sound effects.")
    advice = "Check the output, and the cable from its right channel to the amplifier. Left and right may be swapped: "
    return Finding(False, text, advice + "keep the earphone out of the ear until the pulses come back.")


def electrode_findings(recording: Recording) -> list[Finding]:
    faults: dict[str, list[str]] = {name: [] for name in _WORDING}
    for name, trace in zip(recording.channels, recording.read()):
        if trace.std() < _FLAT_UV:
            faults["flat"].append(name)
        elif np.mean((trace == trace.max()) | (trace == trace.min())) > _MOST_CLIPPED:
            faults["clipped"].append(name)
        elif (hum := hum_uv(trace, recording.rate_hz)) > _MOST_HUM_UV:
            faults["hum"].append(f"{name} ({hum:.0f} µV)")
    found = [
        Finding(False, text.format(", ".join(faults[fault])), advice)
        for fault, (text, advice) in _WORDING.items()
        if faults[fault]
    ]
    return found or [Finding(True, "No channel is flat, clipped or humming.")]


def hum_uv(trace: Array, rate_hz: float) -> float:
    """The RMS within 1 Hz of the first five multiples of 50 Hz, or of 60 Hz if that is larger."""
    hertz, density = periodogram(trace, rate_hz, "hann", detrend="linear")
    powers = []
    for mains in _MAINS_HZ:
        distance = abs(hertz[:, None] - mains * np.arange(1, _HARMONICS + 1)).min(1)
        powers.append(density[distance <= _LINE_WIDTH_HZ].sum() * hertz[1])
    return float(np.sqrt(max(powers)))


_WORDING = {
    "flat": ("Flat: {}.", "Check that the lead is plugged in, and that the stream states its unit."),
    "clipped": ("Clipping on {}.", "Press the electrode on again, or lower the amplifier's gain."),
    "hum": ("Mains hum on {}.", "Check that electrode, the ground and the reference. Move power cables away."),
}
