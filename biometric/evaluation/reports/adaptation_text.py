"""The table of `benchmark --end-to-end --adapt`."""

from collections.abc import Mapping
from typing import Any

CAPTIONS = ("In time order", "Fixed templates", "Templates that learn")
LEGEND = "Everyone's first session is enrolled. The blends of an owner and a stranger are SEMI-SYNTHETIC."
_FIGURES = {
    "owners_accepted": "Owners accepted, at all later visits",
    "owners_accepted_last": "Owners accepted, at their last visit",
    "owners_found_last": "Owners found by identify, at their last visit",
    "owners_learnt": "Owners' probes learnt",
    "strangers_accepted": "Strangers accepted, who keep trying",
    "strangers_learnt": "Strangers' probes learnt",
    "strangers_accepted_after": "Strangers accepted afterwards (FMR)",
    "helped_strangers_accepted": "Strangers accepted after an owner's blends",
}


def rows(adaptation: Mapping[str, Any]) -> list[list[str]]:
    return [
        [label, *(_cell(adaptation[kind][figure]) for kind in ("fixed", "adapting"))]
        for figure, label in _FIGURES.items()
        if figure in adaptation["fixed"]
    ]


def _cell(figure: Mapping[str, Any]) -> str:
    rate, low, high = (100 * share for share in figure["rate"])
    return f"{figure['yes']} of {figure['claims']}, {rate:.1f}% ({low:.1f} to {high:.1f})"
