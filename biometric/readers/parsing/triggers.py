"""Event codes, from a channel of trigger levels or from text."""

import re
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import pairwise
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from biometric.support import limits
from biometric.values.session import Array, Event

_LONGEST_EDGE_S = 0.0005
_MOST_CHANGES = 2_000_000
_FEWEST_LATCHED_CODES = 8
_TRIGGER_NAME = re.compile(r"(trig(ger)?s?|trg|status|stim?|mark(er)?s?|events?)([ _-]?(channel|\d+))?", re.IGNORECASE)


class _Run(NamedTuple):
    """The channel keeps `level` from `start` until the next run."""

    start: int
    level: int


def is_trigger_name(name: str) -> bool:
    return bool(_TRIGGER_NAME.fullmatch(name.strip()))


def trigger_events(levels: Array, rate_hz: float, mask: int = 0xFFFF) -> list[Event]:
    """Those of a trigger channel, shaped (samples,). Its level at the start is a state, not an event."""
    return trigger_events_in_blocks([levels], rate_hz, mask)


def trigger_events_in_blocks(
    blocks: Iterable[Array], rate_hz: float, mask: int = 0xFFFF, source: str = "The trigger channel"
) -> list[Event]:
    """The same for consecutive blocks of a channel. Only its changes are held in memory."""
    runs: list[_Run] = []
    samples = 0
    for block in blocks:
        if not len(block):
            continue
        codes = np.rint(np.nan_to_num(block, posinf=0, neginf=0)).astype(np.int64) & mask
        previous = runs[-1].level if runs else ~codes[0]
        changes = np.flatnonzero(np.diff(codes, prepend=previous))
        limits.check("changes of trigger level", len(runs) + len(changes), _MOST_CHANGES, source)
        runs += map(_Run, (samples + changes).tolist(), codes[changes].tolist())
        samples += len(block)
    if len(runs) < 2:
        return []
    # The narrowest edges go first, so that a short pulse is not taken for a part of its own edge.
    for width in sorted({1, 2, max(2, round(_LONGEST_EDGE_S * rate_hz))}):
        runs = _without_slow_edges(runs, width)
    if _is_latched(runs):
        return [Event(run.start, str(run.level)) for run in runs[1:]]
    return list(_onsets(runs))


def plain_code(text: str) -> str:
    """One spelling for a code, however a file or a user wrote it: `8.0` and BrainVision's `S  8` are `8`."""
    text = text.strip()
    if found := re.fullmatch(r"(?:Stimulus/)?S\s*0*([0-9]+)", text):
        return found[1]
    if re.fullmatch(r"[+-]?[0-9]{1,15}\.[0-9]*([eE][+-][0-9]{1,2})?", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def _without_slow_edges(runs: list[_Run], width: int) -> list[_Run]:
    """Runs of up to `width` samples that only lead from one steady level to the next are a part of the edge.

    The event is where the level has settled.
    """
    kept = [runs[0]]
    brief: list[_Run] = []
    for run, following in pairwise([*runs[1:], None]):
        assert run is not None
        if following is not None and following.start - run.start <= width:
            brief.append(run)
            continue
        before = kept[-1].level
        if all(_is_between(before, step.level, run.level) for step in brief):
            kept.append(run)
        else:
            kept += [*brief, run]
        brief = []
    return kept


def _is_between(before: int, level: int, after: int) -> bool:
    """Either some bits have switched ahead of the others, or a filter has made a ramp of the step."""
    steady_bits = ~(before ^ after)
    if not (level ^ before) & steady_bits:
        return True
    return min(before, after) == 0 and 0 < level < max(before, after)


def _is_latched(runs: list[_Run]) -> bool:
    """Some ports hold each code until the next, and have no level to rest at."""
    levels = [run.level for run in runs[1:]]
    if len(levels) < _FEWEST_LATCHED_CODES:
        return False
    return all(levels) and not reduce(and_, levels) and not _overlaps(levels)


def _overlaps(levels: list[int]) -> bool:
    """Whether nearly every change only adds bits or only takes them away, as independent pulses do."""
    nested = [(old & new) in (old, new) for old, new in pairwise(levels)]
    return nested.count(True) > 0.9 * len(nested)


def _onsets(runs: list[_Run]) -> Iterator[Event]:
    """Bits that rise together are one pulse. A pulse that is still held is no part of the next one's code."""
    first = runs[0].level
    pulses = [first]
    if any(run.level == 0 for run in runs):
        pulses = [1 << bit for bit in range(first.bit_length()) if first & (1 << bit)]
    independent: set[int] = set()
    for before, run, after in zip(runs, runs[1:], [*runs[2:], runs[-1]]):
        risen = run.level & ~before.level
        fallen = before.level & ~run.level
        if not risen and fallen in independent:
            pulses = [pulse & run.level for pulse in pulses]
            continue
        pulses = [pulse for pulse in pulses if pulse and pulse & run.level == pulse]
        if risen & ~after.level:
            # Bits that end with the new ones belong to them: 1 and then 3, back to back.
            pulses = [pulse for pulse in pulses if pulse & after.level == pulse]
        if code := run.level & ~reduce(or_, pulses, 0):
            if pulses and after.level == before.level:
                independent.add(code)
            pulses.append(code)
            yield Event(run.start, str(code))
