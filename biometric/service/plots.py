"""The numbers that the console draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from biometric.gallery.served import Evidence
from biometric.quality.panels import Chart, Panel
from biometric.values.session import Array

_BINS = 40


def of_session(panels: Sequence[Panel]) -> list[dict[str, Any]]:
    return [
        {
            "stimulus": panel.title,
            "waveforms": _chart(panel.waveforms, panel.waveforms.lines),
            "spectra": _chart(panel.spectra, panel.spectra.lines) | {"marks": panel.spectra.marks},
        }
        for panel in panels
    ]


def of_decision(evidence: Evidence) -> dict[str, Any]:
    """Each overlay has the template's line and then the probe's."""
    overlays = []
    for title, probe in evidence.probe.items():
        lines = np.vstack([evidence.enrolled[title].lines, probe.lines])
        overlays.append({"stimulus": title, **_chart(probe, lines)})
    counts, edges = np.histogram(evidence.strangers, _BINS)
    return {"overlays": overlays, "strangers": {"counts": counts.tolist(), "edges": edges.tolist()}}


def _chart(chart: Chart, lines: Array) -> dict[str, Any]:
    return {"unit": chart.unit, "span": chart.span, "lines": lines.round(5).tolist()}
