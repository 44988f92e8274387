"""What a picture of a session shows, for a plot or a page."""

from dataclasses import dataclass

import numpy as np

from biometric.features.spectra import TOP_HZ, spectrum, windowed
from biometric.protocol import Protocol, Signals
from biometric.session import Array

_EEG_TOP_HZ, _MOST_LINES = 45, 16


@dataclass(frozen=True, eq=False)
class Panel:
    """One stimulus: a line for each sub-average and channel, in µV. Amplitudes are in steps of 1 Hz from zero."""

    stimulus: str
    time_ms: Array
    waveforms: Array
    amplitudes: Array
    harmonics_hz: Array


def panels(signals: Signals, protocol: Protocol) -> list[Panel]:
    """Of EEG: the first clean window, and the mean spectrum of them all."""
    found, time_ms = [], protocol.start_ms + 1000 * np.arange(protocol.samples) / protocol.rate_hz
    for (name, trace), f0_hz in zip(signals.traces.items(), protocol.only(list(signals.traces)).f0_hz):
        amplitudes = abs(spectrum(windowed(trace), protocol.rate_hz, _EEG_TOP_HZ if protocol.recordings else TOP_HZ))
        amplitudes *= 2 / np.hamming(protocol.samples).sum()
        if protocol.recordings:
            trace, amplitudes = trace[:1], amplitudes.mean(0)
        lines = (x.reshape(-1, x.shape[-1])[:_MOST_LINES] for x in (trace, amplitudes))
        harmonics_hz = np.arange(f0_hz, amplitudes.shape[-1], f0_hz) if f0_hz else np.zeros(0)
        found.append(Panel(name, time_ms, next(lines), next(lines), harmonics_hz))
    return found
