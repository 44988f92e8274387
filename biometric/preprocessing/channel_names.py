"""Matches channels by name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Recording, Response

S = TypeVar("S", Recording, Response)
_NEWER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_REFERENCES = {"a1", "a2", "m1", "m2", "a1a2", "m1m2", "le", "av", "avg"}
"""The ears, the mastoids and averages, which are never the other end of a bipolar pair."""


def channel_order(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """As `find_channels`, but labs call a lone channel anything, and a bare matrix has only its order."""
    numbered = [str(place + 1) for place in range(len(found))]
    if len(found) == len(wanted) and (len(found) == 1 or list(found) in (numbered, list(wanted))):
        return list(range(len(found)))
    return find_channels(found, wanted, source)


def find_channels(found: Sequence[str], wanted: Sequence[str], source: str) -> list[int]:
    """Where each wanted channel is among those found, by name."""
    places = match_channels(found, wanted)
    if None in places:
        raise BiometricError(
            f"{source} has the channels {', '.join(found)}, where {', '.join(wanted)} are needed.",
            f"channels are matched by name, and {wanted[places.index(None)]} is not there, or not just once. Check "
            f"{option('channel')} and {option('sub_averages', True)}; "
            "a gallery needs all the channels of its first enrolment.",
        )
    return [place for place in places if place is not None]


def match_channels(found: Sequence[str], wanted: Sequence[str]) -> list[int | None]:
    """By the name as written, then by its plain form, then with a reference named on only one side.

    None where there is no match, or more than one.
    """
    plain_found, plain_wanted = ([plain_name(name) for name in names] for names in (found, wanted))
    bare_found, bare_wanted = _without_reference(plain_found), _without_reference(plain_wanted)
    places: list[int | None] = []
    for name, plain, bare in zip(wanted, plain_wanted, bare_wanted):
        candidates = (
            _places(found, name)[:1]
            or _places(plain_found, plain)
            or _places(bare_found, plain)
            or (_places(plain_found, bare) if bare_wanted.count(bare) == 1 else [])
        )
        places.append(candidates[0] if len(candidates) == 1 else None)
    return places


def with_channels_needed(signal: S, wanted: Sequence[str]) -> S:
    """With the channels that were left out as no EEG, if a gallery was enrolled with some of them."""
    whole = signal.whole
    if whole is None or None not in match_channels(signal.channels, wanted):
        return signal
    if isinstance(signal, Recording):
        return replace(signal, fetch=whole.fetch, channels=whole.channels, whole=None)
    return replace(signal, data=whole.data, spectral=whole.spectral, channels=whole.channels, whole=None)


def plain_name(channel: str) -> str:
    """`EEG Cz-Ref` and `CZ.` are Cz, and T3 is T7."""
    name = re.sub(r"^eeg[ .](?=[a-z])|-ref$|\.+$", "", channel.strip().casefold())
    return "-".join(_NEWER_NAMES.get(part, part) for part in name.split("-"))


def _without_reference(names: Sequence[str]) -> list[str]:
    """`o1-cpz` is o1 if all the channels have that reference. In a bipolar chain it is not."""
    split = [re.fullmatch(r"(.+?)\s*[-:]\s*([a-z]\w*)", name) for name in names]
    is_shared = len({parts[2] for parts in split if parts} - _REFERENCES) <= 1
    return [parts[1] if parts and (is_shared or parts[2] in _REFERENCES) else name for name, parts in zip(names, split)]


def _places(names: Sequence[str], wanted: str) -> list[int]:
    return [place for place, name in enumerate(names) if name == wanted]
