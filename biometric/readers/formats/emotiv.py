"""Emotiv headsets: EmotivPRO's export, and the tables of people's own recorders."""

import re

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import headsets
from biometric.readers.parsing.text import Sheet

_COUNTER = re.compile(r"(eeg\.)?counter")
_ELECTRODE = re.compile(r"(eeg\.)?(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|\d+)")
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
    traces = sheet.values(rows, channels, len(captions))
    events = headsets.marker_events(sheet.sparse_values(rows, markers))
    rate = _RATE.search(" ".join(sheet.lines[:top]))
    names = [captions[column].split(".")[-1] for column in channels]
    return headsets.contents("Emotiv", sheet.source, traces, names, float(rate[1]) if rate else None, options, events)
