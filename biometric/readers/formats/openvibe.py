"""OpenViBE's CSV. Its `Epoch` column may count mere buffers, so only a gap in time separates trials."""

import re
from dataclasses import replace

import numpy as np

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import headsets
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.timing import GAP_STEPS, nearest
from biometric.values.session import Array, Event

_TIME = re.compile(r"time\s*:\s*(\d+(?:[.,]\d+)?)\s*hz")
_NO_CHANNELS = ("event id", "event date", "event duration", "label", "stage", "flag")


def recognises(sheet: Sheet) -> bool:
    return sheet.find(_TIME) is not None


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = sheet.find(_TIME) or 0
    captions = sheet.cells(top)
    keys = sheet.keys(top)
    channels = [column for column, key in enumerate(keys) if column and key not in ("epoch", *_NO_CHANNELS)]
    declared = _TIME.fullmatch(keys[0])
    if not channels or not declared:
        raise sheet.error(top, "the captions are not Time, Epoch and then the channels")
    rows = range(top + 1, len(sheet.lines))
    values = sheet.values(rows, [0, *channels], sheet.width(top, rows, len(captions)))
    steps = np.diff(values[0])
    missing = steps * number(declared[1]) - 1
    breaks = (np.flatnonzero((missing > GAP_STEPS - 1) | (steps < 0)) + 1).tolist()
    gaps = {row: float(missing[row - 1]) for row in breaks}
    stimulations = _stimulations(sheet, rows, keys, values[0]) if "event id" in keys else []
    inside = [event for event, off_s in stimulations if off_s * number(declared[1]) <= GAP_STEPS]
    events = list(inside)
    if "label" in keys:
        labels = ((start, sheet.cell(rows[start], keys.index("label"))) for start in (0, *breaks))
        events += [Event(start, label) for start, label in labels if label]
    names = [captions[column] for column in channels]
    rate_hz = number(declared[1])
    found = headsets.contents("OpenViBE", sheet.source, values[1:], names, rate_hz, options, sorted(events), gaps)
    # Between labelled trials, nothing was lost.
    if "label" in keys:
        return replace(found, notes=())
    if outside := len(stimulations) - len(inside):
        note = f"{sheet.source}: {outside} of {len(stimulations)} events lie outside the recording or in its gaps."
        return replace(found, notes=(*found.notes, note))
    return found


def _stimulations(sheet: Sheet, rows: range, keys: list[str], times_s: Array) -> list[tuple[Event, float]]:
    """Simultaneous events are joined by colons. Each is placed by its own date, where it has one.

    With each comes how far that date is from its sample, in s.
    """
    column = keys.index("event id")
    events = []
    rises = bool((np.diff(times_s) >= 0).all())
    for sample, row in enumerate(rows):
        if codes := sheet.cell(row, column):
            dates = sheet.cell(row, column + 1).split(":")
            for place, code in enumerate(codes.split(":")):
                if rises and place < len(dates) and is_number(dates[place]):
                    date_s = number(dates[place])
                    closest = nearest(times_s, date_s)
                    events.append((Event(closest, code), abs(times_s[closest] - date_s)))
                else:
                    events.append((Event(sample, code), 0.0))
    return events
