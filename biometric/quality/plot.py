"""Draws a session's waveforms and spectra."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biometric.quality.gate import Quality
from biometric.quality.panels import Chart, Panel
from biometric.support.errors import BiometricError
from biometric.values.session import Array
from biometric.values.stacked_plot import plot_stacked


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
        _shade_faults(left, quality)
    marked = any(panel.spectra.marks for panel in panels)
    axes[-1, 0].set_xlabel(f"Time (ms); {panels[0].legend}")
    axes[-1, 1].set_xlabel("Frequency (Hz); grey lines mark the harmonics" if marked else "Frequency (Hz)")
    notes = [*quality.reasons[:1], *(correction.text for correction in quality.corrections)]
    title = "\n".join([_headline(source, quality), *(fill(note, 130) for note in notes)])
    figure.suptitle(title, parse_math=False, fontsize=10)
    try:
        figure.savefig(path, dpi=120)
    except ValueError:
        raise BiometricError(f"Cannot draw to {path}.", "end the name with .png, .svg or .pdf.") from None


def plot_on_axes(source: str, panels: Sequence[Panel], quality: Quality, spectra: bool, ax: Axes | None) -> Axes:
    """A row for each panel's waveforms, or for its spectra."""
    charts = {panel.title: panel.spectra if spectra else panel.waveforms for panel in panels}
    rows = {title: (_x_values(chart), chart.lines) for title, chart in charts.items()}
    x_label = "Frequency (Hz)" if spectra else f"Time (ms); {panels[0].legend}"
    ax = plot_stacked(rows, _headline(source, quality), x_label, ax)
    _mark(ax, {mark for chart in charts.values() for mark in chart.marks})
    if not spectra:
        _shade_faults(ax, quality)
    return ax


def _headline(source: str, quality: Quality) -> str:
    verdict = "passed" if quality else f"refused ({', '.join(dict.fromkeys(quality.codes))})"
    return f"{source}: {verdict}"


def _draw(axes: Axes, chart: Chart) -> None:
    axes.plot(_x_values(chart), chart.lines.T, linewidth=0.8)
    _mark(axes, chart.marks)


def _x_values(chart: Chart) -> Array:
    return np.linspace(*chart.span, chart.lines.shape[-1])


def _mark(axes: Axes, marks: Iterable[float]) -> None:
    for mark in marks:
        axes.axvline(mark, color="0.85", linewidth=0.8, zorder=0)


def _shade_faults(axes: Axes, quality: Quality) -> None:
    for span_ms in quality.spans_ms:
        axes.axvspan(*span_ms, color="tab:red", alpha=0.15, zorder=0)
