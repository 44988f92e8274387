"""Event codes, from a channel of trigger levels or from text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import pairwise
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from biometric.support import limits
from biometric.values.session import Array, Event

_LONGEST_EDGE_S = 0.0005
_LONGEST_TRANSIENT_S = 0.001
_MOST_CHANGES = 2_000_000
_FEWEST_LATCHED_CODES = 8
_MOST_HIDDEN_REPEATS = 4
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
    runs = _resting_at_zero(runs, samples)
    # The narrowest edges go first, so that a short pulse is not taken for a part of its own edge.
    for width in sorted({1, 2, max(2, round(_LONGEST_EDGE_S * rate_hz))}):
        runs = _without_slow_edges(runs, width)
    runs = _without_transients(runs, _LONGEST_TRANSIENT_S * rate_hz)
    stuck = _stuck_bits(runs)
    held = [_Run(run.start, run.level & ~stuck) for run in runs]
    if _is_latched(held):
        return list(_held_codes(held[1:]))
    return list(_onsets(runs))


def plain_code(text: str) -> str:
    """One spelling for a code, however a file or a user wrote it: `8.0` and BrainVision's `S  8` are `8`."""
    text = text.strip()
    if found := re.fullmatch(r"(?:Stimulus/)?S\s*0*([0-9]+)", text):
        return found[1]
    if re.fullmatch(r"[+-]?[0-9]{1,15}\.[0-9]*([eE][+-][0-9]{1,2})?", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def _resting_at_zero(runs: list[_Run], samples: int) -> list[_Run]:
    """A line may rest at another level. Its pulses then add bits to it, pull its bits low, or take its place."""
    durations = Counter[int]()
    for run, stop in zip(runs, [*(run.start for run in runs[1:]), samples]):
        durations[run.level] += stop - run.start
    rest, duration = durations.most_common(1)[0]
    inner = [run.level for run in runs[1:-1]]
    # Long pulses from zero fill most of the time too: a 100 ms vowel every 119 ms fills 84%.
    least_share = 0.85 if 0 in inner else 0.6
    is_rest = duration > least_share * samples and inner.count(rest) >= max(2, len(inner) / 5)
    if not rest or not is_rest or (0 in inner and runs[0].level != rest):
        return runs
    pulses = [level for level in inner if level != rest]
    adds_bits = sum(level & rest == rest for level in pulses) > len(pulses) / 2
    if adds_bits and not runs[0].level and 0 not in inner:
        return [_Run(run.start, run.level & ~rest) for run in runs]
    if adds_bits:
        return runs
    pulled_low = [level | rest == rest and (level ^ rest).bit_count() <= level.bit_count() for level in pulses]
    if 0 in pulses or sum(pulled_low) > len(pulses) / 2:
        levels = [run.level ^ rest for run in runs]
    else:
        levels = [0 if run.level == rest else run.level for run in runs]
    if not runs[0].level and 0 not in pulses:
        # The port had not been opened yet.
        levels[0] = 0
    if not runs[-1].level and 0 not in pulses:
        levels[-1] = 0
    return [_Run(run.start, level) for run, level in zip(runs, levels)]


def _without_transients(runs: list[_Run], longest: float) -> list[_Run]:
    """A code that flashes up on the way into or out of a much longer one is no event, whatever its bits."""
    lengths = [0, *(after.start - run.start for run, after in pairwise(runs[1:])), 0]
    kept = [runs[0]]
    for place in range(1, len(runs) - 1):
        sides = [side for side in (place - 1, place + 1) if runs[side].level]
        is_brief = lengths[place] <= longest and any(lengths[side] >= 4 * lengths[place] for side in sides)
        if not (is_brief and runs[place].level and kept[-1].level != runs[place + 1].level):
            kept.append(runs[place])
    return [*kept, runs[-1]] if len(runs) > 1 else runs


def _stuck_bits(runs: list[_Run]) -> int:
    """Those that are always set. Held codes may share low bits, so these count only if the line starts and ends so."""
    common = reduce(and_, (run.level for run in runs))
    return common if runs[0].level == runs[-1].level == common else common & ~0xFF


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
    """Some ports hold each code until the next, and return to zero only in a pause or at the end."""
    levels = [run.level for run in runs[1:]]
    if len(levels) < _FEWEST_LATCHED_CODES:
        return False
    if not runs[0].level and all(levels[:-1]):
        return True
    return levels[:-1].count(0) <= len(levels) / 10 and not _overlaps(levels)


def _held_codes(runs: list[_Run]) -> Iterator[Event]:
    """A code that is sent twice shows no change. Where the rhythm is exact to a sample, its length shows the repeat."""
    lengths = np.diff([run.start for run in runs])
    period = lengths[abs(lengths - np.quantile(lengths, 0.25, method="lower")) <= 1].mean()
    counts = np.rint(lengths / period).astype(int)
    is_whole = (abs(lengths - counts * period) <= 1) & (counts >= 1) & (counts <= 1 + _MOST_HIDDEN_REPEATS)
    # In a short period, any length is within a sample of a whole number of them.
    has_rhythm = period >= 50 and is_whole.mean() >= 0.9
    for run, count in zip(runs, [*np.where(is_whole & has_rhythm, counts, 1), 1]):
        if run.level:
            yield from (Event(run.start + round(repeat * period), str(run.level)) for repeat in range(count))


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
