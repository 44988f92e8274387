"""Matches channels by name."""

import re
from collections.abc import Sequence

from biometric.errors import BiometricError


def channel_order(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """As `find_channels`, but labs call a lone channel anything, and a bare matrix has only its order."""
    numbered = [str(place + 1) for place in range(len(found))]
    if len(found) == len(wanted) and (len(found) == 1 or list(found) in (numbered, list(wanted))):
        return list(range(len(found)))
    return find_channels(found, wanted, source)


def find_channels(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """Where each wanted channel is among those found, by name."""
    places = {plain_name(name): place for place, name in enumerate(found)} | {n: p for p, n in enumerate(found)}
    if missing := [name for name in wanted if name not in places and plain_name(name) not in places]:
        raise BiometricError(
            f"{source} has the channels {', '.join(found)}, where {', '.join(wanted)} are needed.",
            f"channels are matched by name, and {missing[0]} is not there. Check --channel and --sub-averages; "
            "a gallery needs all the channels of its first enrolment.",
        )
    return [places[name if name in places else plain_name(name)] for name in wanted]


def plain_name(channel: str) -> str:
    """`EEG Cz-Ref` and `CZ.` are Cz."""
    return re.sub(r"^eeg[ .](?=[a-z])|-ref$|\.+$", "", channel.strip().casefold())
