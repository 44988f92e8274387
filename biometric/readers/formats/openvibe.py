"""OpenViBE's CSV. Its `Epoch` column may count mere buffers, so only a gap in time separates trials."""

import re

import numpy as np

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import headsets
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.timing import GAP_STEPS, nearest
from biometric.session import Array, Event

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
    values = sheet.values(rows, [0, *channels], len(captions))
    steps = np.diff(values[0])
    breaks = (np.flatnonzero((steps * number(declared[1]) > GAP_STEPS) | (steps < 0)) + 1).tolist()
    events = _stimulations(sheet, rows, keys, values[0]) if "event id" in keys else []
    if "label" in keys:
        labels = ((start, sheet.cell(rows[start], keys.index("label"))) for start in (0, *breaks))
        events += [Event(start, label) for start, label in labels if label]
    names = [captions[column] for column in channels]
    rate_hz = number(declared[1])
    return headsets.contents("OpenViBE", sheet.source, values[1:], names, rate_hz, options, sorted(events), breaks)


def _stimulations(sheet: Sheet, rows: range, keys: list[str], times_s: Array) -> list[Event]:
    """Simultaneous events are joined by colons. Each is placed by its own date, where it has one."""
    column = keys.index("event id")
    events = []
    for sample, row in enumerate(rows):
        if codes := sheet.cell(row, column):
            dates = sheet.cell(row, column + 1).split(":")
            for place, code in enumerate(codes.split(":")):
                dated = place < len(dates) and is_number(dates[place])
                events.append(Event(nearest(times_s, number(dates[place])) if dated else sample, code))
    return events
