"""Plots with a line for each matcher."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from biometric.evaluation.metrics.error_rates import ErrorCurve
from biometric.evaluation.metrics.trial_list import GENUINE, TrialList

_TICKS = np.array([0.1, 0.5, 1, 2, 5, 10, 20, 40, 60, 80])
_STYLES, _COLOURS = ("-", "-.", ":"), 10


def draw_det(axes: Any, matchers: Mapping[str, TrialList], simulated: bool) -> None:
    """Both axes are normal deviates. Where only some matchers met strangers, the others are dashed."""
    ticks, labels = ndtri(_TICKS / 100), [f"{tick:g}" for tick in _TICKS]
    strangers, unseen = any(listed.has_strangers for listed in matchers.values()), []
    for place, (name, listed) in enumerate(matchers.items()):
        rates = ErrorCurve(listed.of_kind(GENUINE).score, listed.impostors().score).rates()
        x, y = ndtri(np.clip(rates, 1e-4, 1 - 1e-4))
        label, style = name, _STYLES[place // _COLOURS % len(_STYLES)]
        if strangers and not listed.has_strangers:
            label, style = f"{name} (enrolled impostors)", "--"
        axes.plot(x, y, style, label=label, linewidth=1.2 if place else 2.5)
        if not ((x > ticks[0]) & (y > ticks[1])).any():
            unseen.append(name)
    title = "DET against strangers" if strangers else "DET"
    axes.set(xticks=ticks, xticklabels=labels, yticks=ticks, yticklabels=labels, xlim=ticks[[0, -1]])
    axes.set(ylim=ticks[[1, -1]], title=f"{title}, SIMULATED data" if simulated else title)
    axes.set_xlabel(f"{'Strangers' if strangers else 'Impostors'} accepted, FMR (%)")
    axes.set_ylabel("Genuine probes rejected, FNMR (%)")
    axes.grid(color="0.92")
    if unseen:
        note = f"Too few errors to show: {', '.join(unseen)}"
        axes.text(
            0.02, 0.02, note, transform=axes.transAxes, parse_math=False, size="small", wrap=True, in_layout=False
        )
    name_lines(axes, "upper right")


def name_lines(axes: Any, where: str = "best") -> None:
    """A legend that shows labels as they are. Matplotlib's would drop `_x`, and read `$x$` as a formula."""
    lines = [line for line in axes.lines if not line.get_label().startswith(("_child", "_nolegend_"))]
    for text, line in zip(axes.legend(lines, ["name"] * len(lines), loc=where).get_texts(), lines):
        text.set(text=line.get_label(), parse_math=False)
