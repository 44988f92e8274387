"""Draws a session's sub-averages and their spectra."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from biometric.errors import BiometricError
from biometric.features.spectra import spectrum, windowed
from biometric.protocol import Protocol, Signals
from biometric.quality.gate import Quality


def plot_quality(signals: Signals, protocol: Protocol, quality: Quality, path: Path) -> None:
    figure = Figure(figsize=(11, 1 + 1.9 * len(signals.traces)), layout="constrained")
    axes = figure.subplots(len(signals.traces), 2, squeeze=False, sharex="col")
    time_ms = protocol.start_ms + 1000 * np.arange(protocol.samples) / protocol.rate_hz
    for (left, right), (name, trace), f0_hz in zip(axes, signals.traces.items(), protocol.f0_hz):
        rows = trace.reshape(-1, protocol.samples)
        amplitudes = 2 * abs(spectrum(windowed(rows), protocol.rate_hz)) / np.hamming(protocol.samples).sum()
        left.plot(time_ms, rows.T, linewidth=0.8)
        right.plot(amplitudes.T, linewidth=0.8)
        for harmonic_hz in np.arange(f0_hz, amplitudes.shape[1], f0_hz) if f0_hz else ():
            right.axvline(harmonic_hz, color="0.85", linewidth=0.8, zorder=0)
        measured = [f"{key} {value:.2f}" for key, value in quality.stimuli[name].items() if value is not None]
        left.set_title(name, loc="left", parse_math=False)
        right.set_title(", ".join(measured), loc="left", fontsize=9)
        left.set_ylabel("µV")
    axes[-1, 0].set_xlabel("Time (ms); one line for each sub-average and channel")
    axes[-1, 1].set_xlabel("Frequency (Hz)" + ("; grey lines mark the harmonics" if any(protocol.f0_hz) else ""))
    figure.suptitle(f"{signals.session.source}: {'passed' if quality else 'refused'}", parse_math=False)
    try:
        figure.savefig(path, dpi=120)
    except ValueError:
        raise BiometricError(f"Cannot draw to {path}.", "end the name with .png, .svg or .pdf.") from None
