"""IHS SmartEP text: rows of `Key:,value`, then six columns for each recording."""

import numpy as np

from biometric.readers.contents import Acquisition, Contents, FileRecord, ReadOptions
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.units import to_microvolts
from biometric.values.session import Response

_HEADER_ROWS = 40
_COLUMNS = 6
_AVERAGE = 1
_BUFFERS = [3, 5]
"""The columns in microvolts, among a recording's six."""


def recognises(sheet: Sheet) -> bool:
    # Rows of numbers have no "d", which is quicker to see than their keys.
    return "d" in "".join(sheet.lines[:_HEADER_ROWS]).casefold() and "smpperiod" in _keys(sheet)


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    keys = _keys(sheet)
    if missing := {"datapnt", "zeroposition"} - keys.keys():
        raise sheet.error(max(keys.values()), f"the header has no {missing.pop()} row")
    count = (len(sheet.cells(keys["datapnt"])) - 1) // _COLUMNS
    if count < 1:
        raise sheet.error(keys["datapnt"], f"a recording needs {_COLUMNS} columns")
    rows = range(keys["datapnt"] + 1, len(sheet.lines))
    values = sheet.values(rows, range(1 + _COLUMNS * count))
    if len(rows) % 512 or (np.diff(values[0]) != 1).any():
        raise sheet.error(rows[-1], f"there are {len(rows)} points, so rows are missing")
    records = []
    for start in range(1, len(values), _COLUMNS):
        period_us, zero = (_setting(sheet, keys[name], start) for name in ("smpperiod", "zeroposition"))
        traces = to_microvolts(values[start : start + _COLUMNS], ["uV"] * _COLUMNS, options.unit, sheet.source, [])
        # Rows of zeros at the start are padding.
        padding = int(traces.any(0).argmax())
        buffers = traces[_BUFFERS] if traces[_BUFFERS].any(1).all() else traces[[_AVERAGE]]
        rate_hz = options.rate(1e6 / period_us if period_us else None, sheet.source)
        start_ms = round(1000 * (values[0, padding] - zero) / rate_hz, 6)
        response = Response(buffers[:, None, padding:], rate_hz, start_ms, source=sheet.source)
        records.append(FileRecord(response, float(traces[_AVERAGE, padding]), _acquisition(sheet, keys, start)))
    return Contents("IHS SmartEP", records)


def _acquisition(sheet: Sheet, keys: dict[str, int], column: int) -> Acquisition:
    cells = {key: sheet.cell(row, column) for key, row in keys.items()}
    return Acquisition.parse(
        level=cells.get("intensity", ""),
        frequency=cells.get("stimfreq", ""),
        polarity=cells.get("polarity") or cells.get("phase") or cells.get("stimmode", ""),
        ear=cells.get("ear", ""),
        sweeps=cells.get("sweeps", ""),
    )


def _keys(sheet: Sheet) -> dict[str, int]:
    rows = range(min(len(sheet.lines), _HEADER_ROWS))
    return {"".join(filter(str.isalpha, "".join(sheet.cells(row)[:1]).casefold())): row for row in reversed(rows)}


def _setting(sheet: Sheet, row: int, column: int) -> float:
    cell = "".join(sheet.cells(row)[column : column + 1])
    if not is_number(cell) or not np.isfinite(number(cell)):
        raise sheet.error(row, f"column {column + 1} is not a number")
    return number(cell)
