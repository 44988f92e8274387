"""The table of `benchmark --forgeries`."""

from collections.abc import Mapping
from typing import Any

_KINDS = {
    "closest_person": "The closest other person",
    "blend": "A blend of other people, fitted to the target",
    "own_waveform": "The target's waveform, with fresh noise",
    "stolen_recording": "The stolen recording itself, unchanged",
}
_WAYS = {
    "no_challenge": "No challenge",
    "played": "Challenge, recording played",
    "answered": "Challenge, device answers",
}


def legend(forgeries: Mapping[str, Any]) -> str:
    text = (
        f"SEMI-SYNTHETIC forgeries, scored by {forgeries['matcher']} with the gate on, one try each. The forger has a "
        "recording of the target that the gallery never saw, everyone else's recordings and this software, but no "
        f"template or score of the gallery's. The {forgeries['donors']} people closest to the target are left out of "
        "the gallery and its model. In brackets: 95% intervals, from resampling targets."
    )
    if forgeries["not_enrolled"]:
        text += f" {forgeries['not_enrolled']} target(s) had no gallery to attack, since enrolments were refused."
    if reason := forgeries["why_no_challenge"]:
        text += f" No challenge was tried. {reason}"
    return text


def table(forgeries: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The captions and the rows."""
    kinds = forgeries["kinds"]
    ways = [way for way in _WAYS if any(way in own for own in kinds.values())]
    rows = [[text, *(_cell(kinds[kind].get(way)) for way in ways)] for kind, text in _KINDS.items() if kind in kinds]
    return ["Accepted", *(_WAYS[way] for way in ways)], rows


def _cell(figure: Mapping[str, Any] | None) -> str:
    if figure is None:
        return "-"
    return "{} of {}, {:.0%} ({:.0f} to {:.0f})".format(
        figure["accepted"], figure["claims"], figure["rate"][0], *(100 * end for end in figure["rate"][1:])
    )
