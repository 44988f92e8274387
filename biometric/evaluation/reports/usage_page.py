"""A gallery's use in a period, as a page with plots. It names no person."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from biometric.evaluation.reports.page import Page
from biometric.gallery import usage_tables
from biometric.gallery.usage import Usage

_BLUE, _VERMILION, _YELLOW, _GREY = "#0072b2", "#d55e00", "#f0c442", "#777777"
_MOST_DAILY_BARS = 92
_LEAST_ROWS = 5
"""Or else a single cause's bar would fill its plot."""
_MARGIN = np.timedelta64(3, "D")


def write(usage: Usage, path: Path, plots: str | None = None) -> list[Path]:
    page, events = Page("Use of the gallery", plots), usage.totals.events
    page.text(f"{usage.title}, counted from the audit log. What was done without a token stands under (commands).")
    for warning in usage.warnings:
        page.text(warning, warning=True)
    if not usage.problems:
        page.text("The log's chain is intact.")

    page.section("Enrolments", "The failure-to-enrol rate (FTE) is the share of tries that stored no session.")
    if events["enrolments"]:
        page.table(*usage_tables.enrolments(usage))
        with page.plots("Enrolments over time, and the causes of failures", height=3) as (left, right):
            _draw_over_time(left, usage, "Enrolments", {"enrolled": _BLUE, "failed_enrolments": _VERMILION})
            _draw_causes(right, usage, "fte_causes", "Causes of failures to enrol", _VERMILION)
    else:
        page.text("There were none.")

    page.section(
        "Attempts",
        "The failure-to-acquire rate (FTA) is the share of attempts that ended in a retry, locked ones left out. "
        "The log does not know who really sat in the booth, so a rejection may be of a stranger or of the owner. "
        "Times run from the start of an attempt from blocks to its accept or rejection.",
    )
    if events["attempts"]:
        page.table(*usage_tables.attempts(usage))
        with page.plots("Attempts over time", columns=1, height=3) as [axes]:
            colours = {"accepted": _BLUE, "rejected": _VERMILION, "retried": _YELLOW, "locked": _GREY}
            _draw_over_time(axes, usage, "Attempts", colours)
        with page.plots("The causes of retries, and the times to a decision", height=3) as (left, right):
            _draw_causes(left, usage, "fta_causes", "Causes of failures to acquire", _YELLOW)
            _draw_times(right, usage)
    else:
        page.text("There were none.")

    if (causes := usage_tables.causes(usage)).rows:
        page.section("Causes", "Each failure counts once, under the first code of its answer.")
        page.table(*causes)
    page.section("Other counts", " ".join(usage_tables.other_events(usage)))
    return page.save(path)


def _draw_over_time(axes: Any, usage: Usage, title: str, colours: dict[str, str]) -> None:
    """Stacked bars, each as wide as its day or month."""
    days = np.array(list(usage.by_day), "datetime64[D]")
    unit, word = ("D", "day") if (days[-1] - days[0]).astype(int) < _MOST_DAILY_BARS else ("M", "month")
    bins, places = np.unique(days.astype(f"datetime64[{unit}]"), return_inverse=True)
    starts, ends = bins.astype(days.dtype), (bins + np.timedelta64(1, unit)).astype(days.dtype)  # type: ignore[call-overload]
    widths, below = 0.9 * (ends - starts).astype(int), np.zeros(len(bins))
    for event, colour in colours.items():
        heights = np.bincount(places, [own.events[event] for own in usage.by_day.values()])
        axes.bar(starts, heights, widths, below, align="edge", color=colour, label=event.split("_")[0])
        below = below + heights
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=f"{title} each {word}", xlim=(starts[0] - _MARGIN, ends[-1] + _MARGIN), ylim=(0, 1.25 * below.max()))
    axes.legend(loc="upper right", ncols=len(colours), frameon=False)


def _draw_causes(axes: Any, usage: Usage, key: str, title: str, colour: str) -> None:
    axes.set(title=title)
    if not (causes := usage.totals.to_json()[key]):
        _say(axes, "There were none.")
        return
    axes.bar_label(axes.barh(list(causes), list(causes.values()), color=colour), padding=3)
    axes.set_ylim(max(len(causes), _LEAST_ROWS) - 0.5, -0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_times(axes: Any, usage: Usage) -> None:
    axes.set(title="Time to a decision")
    if not (seconds := usage.totals.seconds):
        _say(axes, "No attempt from blocks was decided.")
        return
    axes.hist(list(seconds.elements()), bins=30, range=(0, max(1, *seconds)), color=_BLUE)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Seconds", ylabel="Attempts")


def _say(axes: Any, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", color=_GREY)
