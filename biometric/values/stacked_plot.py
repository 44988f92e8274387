"""Draws rows of traces above one another, on one Axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

Row = tuple[NDArray[Any], NDArray[Any]]
"""The x values, shaped (points), and the lines in µV, shaped (lines, points)."""


def plot_stacked(rows: Mapping[str, Row], title: str, x_label: str, ax: Axes | None) -> Axes:
    """The first row is on top. All share one scale, and each row's tick marks its zero."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, max(4, 0.2 * len(rows))), layout="constrained")
    # The median, so that one bad channel does not flatten the others.
    typical_uv = np.median([np.ptp(lines) for _, lines in rows.values()])
    step_uv = float(f"{1.1 * typical_uv:.2g}") or 1.0
    zeros_uv = -step_uv * np.arange(len(rows))
    for (x, lines), zero_uv in zip(rows.values(), zeros_uv):
        for number, line in enumerate(lines):
            ax.plot(x, line + zero_uv, color=f"C{number}", linewidth=0.8)
    if len(rows) > 1:
        ax.set_yticks(zeros_uv, list(rows), parse_math=False)
        ax.set_ylabel(f"Rows are {step_uv:g} µV apart")
    else:
        ax.set_ylabel(f"{next(iter(rows))} (µV)", parse_math=False)
    ax.set_xlabel(x_label)
    ax.set_title(title, parse_math=False)
    return ax
