"""Draws a session's waveforms and spectra."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biometric.errors import BiometricError
from biometric.quality.gate import Quality
from biometric.quality.panels import Chart, Panel


def plot_quality(source: str, panels: Sequence[Panel], quality: Quality, path: Path) -> None:
    figure = Figure(figsize=(11, 1.5 + 1.9 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), 2, squeeze=False, sharex="col")
    for (left, right), panel in zip(axes, panels):
        _draw(left, panel.waveforms)
        _draw(right, panel.spectra)
        measured = [f"{key} {value:.2f}" for key, value in quality.stimuli[panel.title].items() if value is not None]
        left.set_title(panel.title, loc="left", parse_math=False)
        right.set_title(", ".join(measured), loc="left", fontsize=9)
        left.set_ylabel("µV")
        for span_ms in quality.spans_ms:
            left.axvspan(*span_ms, color="tab:red", alpha=0.15, zorder=0)
    marked = any(panel.spectra.marks for panel in panels)
    axes[-1, 0].set_xlabel(f"Time (ms); {panels[0].legend}")
    axes[-1, 1].set_xlabel("Frequency (Hz); grey lines mark the harmonics" if marked else "Frequency (Hz)")
    verdict = "passed" if quality else f"refused ({', '.join(dict.fromkeys(quality.codes))})"
    notes = [*quality.reasons[:1], *(correction.text for correction in quality.corrections)]
    title = "\n".join([f"{source}: {verdict}", *(fill(note, 130) for note in notes)])
    figure.suptitle(title, parse_math=False, fontsize=10)
    try:
        figure.savefig(path, dpi=120)
    except ValueError:
        raise BiometricError(f"Cannot draw to {path}.", "end the name with .png, .svg or .pdf.") from None


def _draw(axes: Axes, chart: Chart) -> None:
    axes.plot(np.linspace(*chart.span, chart.lines.shape[-1]), chart.lines.T, linewidth=0.8)
    for mark in chart.marks:
        axes.axvline(mark, color="0.85", linewidth=0.8, zorder=0)
