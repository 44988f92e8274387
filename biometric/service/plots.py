"""The numbers that the console draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from biometric.gallery.served import Evidence
from biometric.protocol import Protocol, Signals
from biometric.quality.traces import Panel, panels
from biometric.session import Array

_BINS = 40


def of_session(signals: Signals, protocol: Protocol) -> list[dict[str, Any]]:
    return [
        {
            "stimulus": panel.stimulus,
            "waveforms": _chart(panel, False, panel.waveforms),
            "spectra": _chart(panel, True, panel.amplitudes) | {"marks": panel.harmonics_hz.tolist()},
        }
        for panel in panels(signals, protocol)
    ]


def of_decision(evidence: Evidence) -> dict[str, Any]:
    """Each overlay has the template's line and then the probe's: mean waveforms, or for EEG mean spectra."""
    protocol, overlays = evidence.protocol, []
    both = (s if protocol.recordings else _pooled(s) for s in (evidence.enrolled, evidence.probe))
    for pair in zip(*(panels(signals, protocol) for signals in both)):
        lines = np.array([p.amplitudes.mean(0) if protocol.recordings else p.waveforms[0] for p in pair])
        overlays.append({"stimulus": pair[0].stimulus, **_chart(pair[0], protocol.recordings, lines)})
    counts, edges = np.histogram(evidence.strangers, _BINS)
    return {"overlays": overlays, "strangers": {"counts": counts.tolist(), "edges": edges.tolist()}}


def _pooled(signals: Signals) -> Signals:
    return replace(signals, traces={name: trace.mean(0, keepdims=True) for name, trace in signals.traces.items()})


def _chart(panel: Panel, spectral: bool, lines: Array) -> dict[str, Any]:
    span = [0, lines.shape[-1] - 1] if spectral else panel.time_ms[[0, -1]].tolist()
    return {"unit": "Hz" if spectral else "ms", "span": span, "lines": lines.round(5).tolist()}
