"""The tables of `benchmark --by`, and its plot against days."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from biometric.evaluation.data.columns import DAYS

Groups = Sequence[Mapping[str, Any]]
_FIGURES = {"mean_score": "Mean own score", "rank_1": "Rank-1", "eer": "EER", "fmr": "FMR", "fnmr": "FNMR"}
_FIGURES |= {"fta": "FTA", "gfrr": "GFRR"}
_PLOTTED = {"fnmr": "Owners rejected (FNMR)", "gfrr": "Any failure (GFRR)", "eer": "EER"}
_HEADROOM = 1.1
"""For the legend."""


def legend(summary: Mapping[str, Any], column: str) -> str:
    if column == DAYS:
        rule = "By the days between enrolment and probe, in either order. Each EER is against all strangers."
    else:
        rule = f"By {column}. A trial counts under its probe's value, whatever the enrolment's is."
    return (
        f"{rule} Scored by {summary['results'][0]['matcher']}. In brackets: 95% intervals, from resampling people, "
        "where there are three. Rows may hold different people."
    )


def table(column: str, groups: Groups) -> tuple[list[str], list[list[object]]]:
    """The captions and the rows. A figure that no group has is left out."""
    shown = _measured(_FIGURES, groups)
    rows = [
        [group["value"] or "(empty)", group["people"], group["probes"], *(_cell(group, name) for name in shown)]
        for group in groups
    ]
    return [column.capitalize(), "People", "Genuine trials", *shown.values()], rows


def draw_days(errors: Any, scores: Any, groups: Groups) -> None:
    """Error rates on one pair of axes, and the owners' scores on the other."""
    shown = _measured(_PLOTTED, groups)
    for place, (name, label) in enumerate(shown.items()):
        _draw(errors, groups, name, label, scale=100, shift=0.08 * (place - (len(shown) - 1) / 2))
    _draw(scores, groups, "mean_score", None, scale=1, shift=0)
    errors.set(title="Errors, with 95% intervals", ylabel="Rate (%)", ylim=(0, _HEADROOM * errors.get_ylim()[1]))
    scores.set(title="Owners' scores, with 95% intervals", ylabel="Mean score against their own template")
    if shown:
        errors.legend(loc="upper center", ncols=len(shown), frameon=False, columnspacing=1)
    for axes in (errors, scores):
        axes.set_xticks(range(len(groups)), [f"{group['value']}\nn = {group['people']}" for group in groups], size=8)
        axes.set(xlabel="Days between enrolment and probe, and number of people", xlim=(-0.5, len(groups) - 0.5))


def _draw(axes: Any, groups: Groups, name: str, label: str | None, scale: float, shift: float) -> None:
    places, values = np.arange(len(groups)) + shift, np.array([group[name] for group in groups], float)
    low, high = np.array([group["intervals"].get(name, (np.nan, np.nan)) for group in groups]).T
    [line] = axes.plot(places, scale * values, "o-", markersize=4, label=label, clip_on=False)
    axes.vlines(places, scale * low, scale * high, color=line.get_color(), linewidth=1)


def _measured(figures: Mapping[str, str], groups: Groups) -> dict[str, str]:
    return {name: text for name, text in figures.items() if any(group.get(name) is not None for group in groups)}


def _cell(group: Mapping[str, Any], name: str) -> str:
    if group[name] is None:
        return "-"
    scale, form, unit = (1, ".2f", "") if name == "mean_score" else (100, ".1f", "%")
    value, *ends = (format(scale * number, form) for number in (group[name], *group["intervals"].get(name, ())))
    return f"{value}{unit} ({' to '.join(ends)})" if ends else f"{value}{unit}"
