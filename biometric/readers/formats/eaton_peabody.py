"""The Eaton-Peabody Laboratories' ABR files: header lines that start with a colon, then a column in µV for each level.

The header's notes may name the subject. Nothing here looks at them.
"""

import re

from biometric.readers.contents import Acquisition, Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates
from biometric.readers.parsing.text import Sheet, is_number, number
from biometric.readers.parsing.units import to_microvolts
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Response

_MOST_HEADER_ROWS = 200
_DATA = re.compile(r'[\s"]*:\s*DATA[\s",;|]*', re.IGNORECASE)
_LEVELS = re.compile(r'^[ "]*: *LEVELS *:(.*)', re.IGNORECASE | re.MULTILINE)
_RUN = re.compile(r'^[ "]*: *RUN.*', re.IGNORECASE | re.MULTILINE)
_NOTES = re.compile(r'[\s"]*:\s*NOTES', re.IGNORECASE)
# The micro sign is spelt in several ways, and is often garbled by a change of code page.
_PERIOD_US = r"SAMPLE *\((?:u|micro|[^\x00-\x7f]{1,3}|\?)s(?:ec)?\)"


def recognises(sheet: Sheet) -> bool:
    return _data_row(sheet) is not None


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    rows = range((_data_row(sheet) or 0) + 1, len(sheet.lines))
    if not rows:
        raise BiometricError(f"{sheet.source} holds no samples.", "export it again.")
    header = "\n".join(line for line in sheet.lines[: rows.start] if not _NOTES.match(line))
    header = header.replace("\xa0", " ")
    period = _field(header, _PERIOD_US)
    declared_hz = 1e6 / number(period) if is_number(period) and number(period) > 0 else None
    if not declared_hz and not options.rate_hz:
        raise BiometricError(
            f"{sheet.source} has no SAMPLE (µsec) period in its header.", f"give the rate with {option('rate')}."
        )
    rate_hz = options.rate(declared_hz, sheet.source)
    count = len(sheet.cells(rows.start))
    limits.check("records", count, limits.RECORDS, sheet.source)
    notes = list[str]()
    traces = to_microvolts(sheet.values(rows, range(count), count), ["uV"] * count, options.unit, sheet.source, notes)
    date = dates.of_text(run[0]) if (run := _RUN.search(header)) else None
    records = []
    for trace, level in zip(traces, _levels(header, count, sheet.source, notes)):
        acquisition = Acquisition.parse(
            level=level,
            frequency=_field(header, "SW FREQ"),
            hz=1000,
            ear=_field(header, "SW EAR"),
            sweeps=_field(header, "# AVERAGES"),
        )
        response = Response(trace[None, None], rate_hz, source=sheet.source, date=date)
        records.append(FileRecord(response, float(trace[0]), acquisition))
    return Contents("Eaton-Peabody", records, tuple(notes))


def _data_row(sheet: Sheet) -> int | None:
    return next((row for row, line in enumerate(sheet.lines[:_MOST_HEADER_ROWS]) if _DATA.fullmatch(line)), None)


def _field(header: str, caption: str) -> str:
    match = re.search(caption + r' *: *((?:[^\s",;|]|(?<=\d),(?=\d))*)', header, re.IGNORECASE)
    return match[1] if match else ""


def _levels(header: str, count: int, source: str, notes: list[str]) -> list[str]:
    """One for each column."""
    match = _LEVELS.search(header)
    levels = re.split(r"[;\t]", match[1].strip(' \t",;|')) if match else []
    if len(levels) == count:
        return levels
    notes.append(f"{source} lists {len(levels)} level(s) for {count} column(s), so no record's level is known.")
    return [""] * count
