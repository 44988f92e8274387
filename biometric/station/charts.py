"""The numbers that the page draws."""

from typing import Any

import numpy as np

from biometric.values.session import Array, Session

_POINTS = 300
_MOST_LINES = 4


def trace_chart(latest: Array, rate_hz: float) -> dict[str, Any] | None:
    """The first channels of (channels, samples), less their means.

    Each stretch gives its lowest and highest value, so that hum and spikes show however many samples it has.
    """
    data, step = latest[:_MOST_LINES], max(1, latest.shape[1] // _POINTS)
    if not data.size:
        return None
    stretches = data[:, : data.shape[1] // step * step].reshape(len(data), -1, step) - data.mean(1)[:, None, None]
    lines = np.stack([stretches.min(2), stretches.max(2)], 2).reshape(len(data), -1)
    return {"unit": "s", "span": [-data.shape[1] / rate_hz, 0], "lines": lines.round(2).tolist()}


def response_charts(session: Session | None) -> list[dict[str, Any]]:
    """Each stimulus's sub-averages, at its first channel."""
    return [
        {
            "stimulus": name,
            "unit": "ms",
            "span": [response.start_ms, response.start_ms + response.duration_ms],
            "lines": response.data[:, 0, :: max(1, response.samples // _POINTS)].round(3).tolist(),
        }
        for name, response in (session.responses.items() if session else ())
    ]
