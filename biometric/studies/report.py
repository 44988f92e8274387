"""A study's page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from biometric.evaluation.reports.benchmark_text import SIMULATED, percent
from biometric.evaluation.reports.page import Page, draw_matrix
from biometric.studies import study_text
from biometric.studies.cautions import POOLED

_MOST_BARS = 14
_MOST_WAVEFORMS = 8
_WAVEFORMS_A_ROW = 4


def write_report(summary: dict[str, Any], title: str, path: Path, plots: str | None = None) -> list[Path]:
    page = Page(title, plots, summary["simulated"])
    if summary["simulated"]:
        page.text(SIMULATED, warning=True)
    page.text(f"{study_text.setting(summary)} {study_text.LEGEND}")
    if POOLED in summary["warnings"]:
        page.text(POOLED, warning=True)
    for comparison in summary["comparisons"]:
        results = comparison["results"]
        page.section(study_text.title(comparison), f"Permutations shuffle whole {comparison['permuted']}.")
        page.table(study_text.CAPTIONS, map(study_text.row, results))
        _waveforms(page, comparison, summary["channels"])
        _plots(page, comparison)
        _rankings(page, comparison["rankings"])
        people = [(name, *(percent(r["by_person"].get(name)) for r in results)) for name in results[0]["by_person"]]
        page.table(("Accuracy by person", *(result["classifier"] for result in results)), people)
    if notes := [warning for warning in summary["warnings"] if warning != POOLED]:
        page.section("Notes", "What was changed or dropped, and what to bear in mind.")
        for note in notes:
            page.text(note)
    page.section("Recipe", "With its defaults filled in.")
    page.table(("Setting", "Value"), study_text.settings(summary["recipe"]))
    return page.save(path)


def _waveforms(page: Page, comparison: dict[str, Any], channels: Sequence[str]) -> None:
    if not (waveforms := comparison["waveforms"]):
        return
    best = [entry["name"] for entry in comparison["rankings"]["electrodes"][:_MOST_WAVEFORMS]]
    shown = [place for place, name in enumerate(channels) if name in best]
    time_ms = 1000 * np.array(waveforms["time_s"])
    mean = np.array(waveforms["mean_uv"])[:, shown]
    error = np.array(waveforms["standard_error_uv"])[:, shown]
    which = "each electrode" if len(shown) == len(channels) else f"the {len(shown)} best-ranked electrodes"
    page.text(f"Each class's mean response at {which}. The shading is one standard error over epochs.")
    for first in range(0, len(shown), _WAVEFORMS_A_ROW):
        places = range(len(shown))[first : first + _WAVEFORMS_A_ROW]
        with page.plots("Mean waveforms of each class", len(places), 2.8) as row:
            for axes, place in zip(row, places):
                lines = axes.plot(time_ms, mean[:, place].T, linewidth=1.2)
                for line, middle, half in zip(lines, mean[:, place], error[:, place]):
                    axes.fill_between(time_ms, middle - half, middle + half, color=line.get_color(), alpha=0.2, lw=0)
                axes.axhline(0, color="0.7", linewidth=0.6)
                # One scale for every electrode.
                axes.update_datalim([(time_ms[0], (mean - error).min()), (time_ms[0], (mean + error).max())])
                axes.autoscale_view()
                axes.set(title=channels[shown[place]], xlabel="Time (ms)")
            row[0].set(ylabel="Amplitude (µV)")
            row[-1].legend(lines, [f" {name}" for name in comparison["classes"]], fontsize=7)


def _plots(page: Page, comparison: dict[str, Any]) -> None:
    first = comparison["results"][0]
    classes = comparison["classes"]
    timed = [result for result in comparison["results"] if result["over_time"]]
    panels = 3 if timed else 2
    with page.plots("Confusion counts, t-SNE and accuracy over time", panels, 3.4) as axes:
        counts = np.array(first["confusion"])
        draw_matrix(axes[0], counts, classes, "Blues", title=first["classifier"], xlabel="Predicted", ylabel="True")
        if len(counts) <= 6:
            box = {"facecolor": "white", "edgecolor": "none"}
            for (row, column), count in np.ndenumerate(counts):
                axes[0].text(column, row, count, ha="center", va="center", bbox=box)
        points = np.reshape(comparison["tsne"], (-1, 3))
        dots = [axes[1].scatter(*points[points[:, 2] == number, :2].T, s=8) for number in range(len(classes))]
        axes[1].set(title="t-SNE of all features", xticks=[], yticks=[])
        axes[1].legend(dots, [f" {name}" for name in classes], fontsize=7)
        for result in timed:
            course = np.array([[point["time_s"], 100 * point["balanced_accuracy"]] for point in result["over_time"]])
            axes[2].plot(*course.T, "o-", markersize=3, label=result["classifier"])
        if timed:
            axes[2].axhline(100 / len(classes), color="0.6", linestyle="--")
            axes[2].set(title="Over time", xlabel="Time (s)", ylabel="Balanced accuracy (%)")
            axes[2].legend()


def _rankings(page: Page, rankings: dict[str, list[dict[str, Any]]]) -> None:
    if not (shown := {kind: ranked[:_MOST_BARS] for kind, ranked in rankings.items() if len(ranked) > 1}):
        return
    selected = any(entry["selected"] is not None for ranked in shown.values() for entry in ranked)
    brackets = " In brackets: the share of all that the folds selected." if selected else ""
    page.text(f"Rankings, by mean |r| with the label.{brackets}")
    with page.plots("Rankings of bands, electrodes and features", len(shown), 3.4) as row:
        for axes, (kind, ranked) in zip(row, shown.items()):
            names = [e["name"] + ("" if e["selected"] is None else f" ({e['selected']:.0%})") for e in ranked]
            axes.barh(range(len(ranked)), [entry["correlation"] for entry in ranked], tick_label=names)
            axes.set(title=kind.capitalize(), ylim=(len(ranked) - 0.4, -0.6))
            axes.tick_params(labelsize=7)
