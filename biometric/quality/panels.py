"""What a picture of a session shows, for a plot or a page."""

from dataclasses import dataclass

import numpy as np

from biometric.features.spectra import TOP_HZ, spectrum, windowed
from biometric.quality.eeg import EEG
from biometric.values.conformed import ConformedEeg, ConformedResponses
from biometric.values.session import Array

_EEG_TOP_HZ = 45
_MOST_LINES = 16


@dataclass(frozen=True, eq=False)
class Chart:
    """Lines in µV, shaped (lines, points), evenly spaced over `span` in `unit`. `marks` are places along it."""

    unit: str
    span: tuple[float, float]
    lines: Array
    marks: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Panel:
    """`title` is the key of its measures in the gate's verdict, and `legend` says what a line is."""

    title: str
    legend: str
    waveforms: Chart
    spectra: Chart


def of_responses(conformed: ConformedResponses) -> list[Panel]:
    """One panel for each stimulus, with its harmonics marked."""
    protocol, found = conformed.protocol, []
    for (name, trace), f0_hz in zip(conformed.traces.items(), protocol.f0_hz):
        lines = trace.reshape(-1, protocol.samples)
        amplitudes = _amplitudes(lines, protocol.rate_hz, TOP_HZ)
        harmonics_hz = np.arange(f0_hz, amplitudes.shape[-1], f0_hz).tolist() if f0_hz else []
        waveforms = _over_time(lines, protocol.rate_hz, protocol.start_ms)
        legend = "one line for each sub-average and channel"
        found.append(Panel(name, legend, waveforms, _over_frequency(amplitudes, harmonics_hz)))
    return found


def of_eeg(conformed: ConformedEeg) -> Panel:
    """The first clean window, and the mean spectrum of them all."""
    rate_hz = conformed.protocol.rate_hz
    amplitudes = _amplitudes(conformed.windows, rate_hz, _EEG_TOP_HZ).mean(0)
    legend = "one line for each channel of the first clean window"
    return Panel(EEG, legend, _over_time(conformed.windows[0], rate_hz, 0.0), _over_frequency(amplitudes, []))


def _amplitudes(traces: Array, rate_hz: float, top_hz: float) -> Array:
    """2 |X(f)| / Σ window, in steps of 1 Hz from zero, so that a sinusoid's peak is its amplitude in µV."""
    return 2 * abs(spectrum(windowed(traces), rate_hz, top_hz)) / np.hamming(traces.shape[-1]).sum()


def _over_time(lines: Array, rate_hz: float, start_ms: float) -> Chart:
    end_ms = start_ms + 1000 * (lines.shape[-1] - 1) / rate_hz
    return Chart("ms", (start_ms, end_ms), lines[:_MOST_LINES])


def _over_frequency(lines: Array, marks_hz: list[float]) -> Chart:
    return Chart("Hz", (0, lines.shape[-1] - 1), lines[:_MOST_LINES], tuple(marks_hz))
