"""Tucker-Davis Technologies' BioSigRZ export: a row of captions, then one record a row, its settings first.

Some columns name the subject. Nothing here looks at them.
"""

import re

import numpy as np

from biometric.readers.contents import Acquisition, Contents, FileRecord, ReadOptions
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.units import known_scale, to_microvolts
from biometric.support import limits
from biometric.support.hints import option
from biometric.values.session import Response

_PERIOD = re.compile(r"samp\.? ?per\.?")
_DATA = re.compile(r"data ?(?:\((.*)\))?[ .…]*")


def recognises(sheet: Sheet) -> bool:
    return sheet.find(_PERIOD) is not None


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = sheet.find(_PERIOD) or 0
    limits.check("records", len(sheet.lines) - top - 1, limits.RECORDS, sheet.source)
    records = []
    notes = list[str]()
    captions, unit = _captions(sheet, top, options)
    for row in range(top + 1, len(sheet.lines)):
        # Exports that were joined each bring their own captions.
        if any(map(_PERIOD.fullmatch, sheet.keys(row))):
            captions, unit = _captions(sheet, row, options)
        else:
            records.append(_record(sheet, row, captions, unit, options, notes))
    if not records:
        raise sheet.error(top, "no record follows the captions", "export it again.")
    return Contents("TDT BioSigRZ", records, tuple(dict.fromkeys(notes)))


def _captions(sheet: Sheet, row: int, options: ReadOptions) -> tuple[list[str], str]:
    """The letters of each caption before the samples, and the samples' unit."""
    keys = sheet.keys(row)
    captions = ["".join(filter(str.isalpha, key)) for key in keys]
    for column, key in enumerate(keys):
        if (data := _DATA.fullmatch(key)) and "nosamps" in captions[:column]:
            if not options.unit and not known_scale(data[1] or ""):
                raise sheet.error(
                    row, "the Data caption names no known unit", f"give it with {option('unit')}: V, mV, uV or nV."
                )
            return captions[: column + 1], data[1] or ""
    raise sheet.error(row, "the captions lack No. Samps. or Data", "export it again from BioSigRZ, with its waveforms.")


def _record(
    sheet: Sheet, row: int, captions: list[str], unit: str, options: ReadOptions, notes: list[str]
) -> FileRecord:
    cells = sheet.cells(row)
    extra = _extra_cells(sheet, row, captions)
    settings = dict(zip(captions, cells[extra:]))
    if "subid" in captions:
        settings |= dict(zip(captions[: captions.index("subid")], cells))
    values = []
    for column in range(len(captions) + extra, len(cells)):
        if not is_number(cells[column]):
            raise sheet.error(row, f"column {column + 1} is not a number")
        values.append(number(cells[column]))
    traces = to_microvolts(np.array([values]), [unit], options.unit, sheet.source, notes)
    period = settings.get("sampper", "")
    declared_hz = 1e6 / number(period) if is_number(period) and number(period) > 0 else None
    if not declared_hz and not options.rate_hz:
        raise sheet.error(row, "Samp. Per. is no period in µs", f"give the rate with {option('rate')}.")
    onset = settings.get("ostime") or "0"
    if not is_number(onset) or not np.isfinite(number(onset)):
        notes.append(f"{sheet.source}: O.S. Time is no number, so the response is taken to start at 0 ms.")
        onset = "0"
    response = Response(traces[None], options.rate(declared_hz, sheet.source), number(onset), source=sheet.source)
    acquisition = Acquisition.parse(
        level=settings.get("leveldb", ""),
        frequency=settings.get("freqhz") or settings.get("frequencyhz", ""),
        polarity=settings.get("polarity", ""),
        ear=settings.get("ear", ""),
        sweeps=settings.get("noavgs", ""),
    )
    return FileRecord(response, float(traces[0, 0]), acquisition)


def _extra_cells(sheet: Sheet, row: int, captions: list[str]) -> int:
    """How far commas in the subject's fields have pushed the later columns.

    The right shift leaves the cell under Data empty, and as many samples after it as the row declares.
    """
    cells = sheet.cells(row)
    count_column = captions.index("nosamps")
    for extra in range(len(cells) - len(captions)):
        count = cells[count_column + extra]
        first = len(captions) + extra
        if not cells[first - 1] and is_number(count) and number(count) == len(cells) - first:
            return extra
    raise sheet.error(
        row, "it does not hold as many samples as No. Samps. says", "it may be truncated; export it again."
    )
