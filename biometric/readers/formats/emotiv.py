"""Emotiv headsets: EmotivPRO's export, and the tables of people's own recorders."""

import re

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import dates, headsets, timing
from biometric.readers.parsing.columns import SECONDS
from biometric.readers.parsing.text import Sheet

_COUNTER = re.compile(r"(eeg\.)?counter")
_ELECTRODE = re.compile(r"(eeg\.)?(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|\d+)")
_USUAL_RATE_HZ = 128
_RATE = re.compile(r"sampling(?: rate)?\s*:\s*(?:eeg_)?(\d+)", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    return (top := sheet.find(_COUNTER)) is not None and {"af3", "eeg.af3"} & set(sheet.keys(top)) != set()


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = sheet.find(_COUNTER) or 0
    # A caption such as MARKERS['Blank','Image'] is split at its comma, and its tail is no column.
    captions = [caption for caption in sheet.cells(top) if "[" in caption or not caption.endswith("]")]
    keys = [caption.casefold() for caption in captions]
    channels = [column for column, key in enumerate(keys) if _ELECTRODE.fullmatch(key)]
    markers = [column for column, key in enumerate(keys) if re.match(r"markers?(\[|$)|markervalueint", key)][:1]
    rows = range(top + 1, len(sheet.lines))
    traces = sheet.values(rows, channels, sheet.width(top, rows, len(captions)))
    counters = [column for column, key in enumerate(keys) if _COUNTER.fullmatch(key)][:1]
    clocks = [column for column, key in enumerate(keys) if re.fullmatch(r"time ?stamps?", key)][:1]
    stamps = sheet.sparse_values(rows, clocks)
    gaps = headsets.lost_packets(sheet.sparse_values(rows, counters).ravel(), stamps)
    declared_hz = None
    if rate := _RATE.search(" ".join(sheet.lines[:top])):
        declared_hz = float(rate[1])
    elif clocks:
        times_s = stamps[0] * SECONDS[timing.guess_unit(stamps[0], _USUAL_RATE_HZ)]
        declared_hz = timing.fit_rate(times_s, sorted(gaps))
    rate_hz = options.rate(declared_hz, sheet.source)
    events = headsets.marker_events(sheet.sparse_values(rows, markers), rate_hz, options)
    names = [captions[column].split(".")[-1] for column in channels]
    date = dates.of_stamps(stamps, declared_hz or rate_hz)
    return headsets.contents("Emotiv", sheet.source, traces, names, rate_hz, options, events, gaps, date)
