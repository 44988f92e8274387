"""Draws a session's sub-averages and their spectra."""

from pathlib import Path

from matplotlib.figure import Figure

from biometric.errors import BiometricError
from biometric.protocol import Protocol, Signals
from biometric.quality.gate import Quality
from biometric.quality.traces import panels


def plot_quality(signals: Signals, protocol: Protocol, quality: Quality, path: Path) -> None:
    figure = Figure(figsize=(11, 1 + 1.9 * len(signals.traces)), layout="constrained")
    axes = figure.subplots(len(signals.traces), 2, squeeze=False, sharex="col")
    for (left, right), panel in zip(axes, panels(signals, protocol)):
        name = panel.stimulus
        left.plot(panel.time_ms, panel.waveforms.T, linewidth=0.8)
        right.plot(panel.amplitudes.T, linewidth=0.8)
        for harmonic_hz in panel.harmonics_hz:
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
