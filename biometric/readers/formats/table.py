"""Tables of numbers under a row of captions: CSV, TSV and plain text."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from biometric.readers.contents import LONGEST_RESPONSE_S, Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates, timing
from biometric.readers.parsing.columns import SECONDS, SIGNAL_ROLES, Column, build_response, is_unit, parse_caption
from biometric.readers.parsing.headsets import marker_events
from biometric.readers.parsing.text import NO_SAMPLE, Sheet, is_number
from biometric.readers.parsing.units import to_microvolts
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array, Recording

_MOST_TITLE_ROWS = 200
_FEWEST_ROWS = 16
_UNCAPTIONED = Column("", "", "unknown")
_AROUND_UNIT = "()[]-– "
# A bare step above this would be under 100 Hz in seconds, and one below it over 100 kHz in milliseconds.
_LONGEST_STEP_S = 0.0101
# A bare step above this would be under 25 Hz in milliseconds.
_LONGEST_STEP_MS = 40.5


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    rows, columns = _layout(sheet, options)
    try:
        return _read_rows(sheet, rows, columns, options)
    except BiometricError:
        if contents := _read_fastest_sensor(sheet, rows, columns, options):
            return contents
        raise


def _read_fastest_sensor(sheet: Sheet, rows: range, columns: list[Column], options: ReadOptions) -> Contents | None:
    """Of a recording in which other sensors or markers have rows of their own. None if the table is not one."""
    if not any(column.role == "time" for column in columns):
        return None
    channels = {index for index, column in enumerate(columns) if column.role in SIGNAL_ROLES}
    stamps = {index for index, column in enumerate(columns) if column.role in ("time", "index")}
    patterns = [
        tuple(i for i, cell in enumerate(sheet.cells(row)) if cell.casefold() not in NO_SAMPLE and i not in stamps)
        for row in rows
    ]
    counts = Counter(index for pattern in patterns for index in pattern if index in channels)
    own = {index for index, count in counts.items() if count > max(counts.values()) / 2}
    # A row that holds nothing at all stays, and is refused by its line.
    sampled = [row for row, pattern in zip(rows, patterns) if not pattern or not own.isdisjoint(pattern)]
    if not own or (own == channels and len(sampled) == len(rows)):
        return None
    kept = [replace(column, role="unknown") if i in channels - own else column for i, column in enumerate(columns)]
    markers = sheet.marker_values(rows, _marker_column(columns), sampled)
    contents = _read_rows(sheet.only(sampled), range(len(sampled)), kept, options, markers)
    if not isinstance(contents.records[0].signal, Recording):
        return None
    names = ", ".join(columns[index].name for index in sorted(channels - own)) or "markers"
    note = f"{sheet.source}: {names} and {len(rows) - len(sampled)} rows of other sensors were not read as samples."
    return replace(contents, notes=(*contents.notes, note))


def _marker_column(columns: list[Column]) -> list[int]:
    return [index for index, column in enumerate(columns) if column.role == "marker"][:1]


def _read_rows(
    sheet: Sheet, rows: range, columns: list[Column], options: ReadOptions, markers: Array | None = None
) -> Contents:
    notes: list[str] = []
    ends = (*rows[:_MOST_TITLE_ROWS], *rows[-1:])
    if columns[-1] is _UNCAPTIONED and any(sheet.cell(row, len(columns) - 1) for row in ends):
        notes.append(f"{sheet.source}: left out column {len(columns)}, which has no caption.")
    signal = [index for index, column in enumerate(columns) if column.role in SIGNAL_ROLES]
    clock = [index for index, column in enumerate(columns) if column.role == "time"][:1]
    sampled = rows[:: max(1, len(rows) // _FEWEST_ROWS)]
    words = [
        i for i in signal if columns[i].role == "channel" and not any(is_number(sheet.cell(r, i)) for r in sampled)
    ]
    if 0 < len(words) < len(signal):
        notes.append(f"{sheet.source}: left out column {', '.join(str(i + 1) for i in words)}, which holds no numbers.")
        signal = [index for index in signal if index not in words]
    if not signal:
        raise BiometricError(f"{sheet.source} has no signal column.", "export it with its sub-averages or channels.")
    values = sheet.values(rows, clock + signal, len(columns))
    declared_hz: float | None = None
    start_ms: float = 0
    gaps: timing.Gaps = {}
    if clock:
        last_digit = _last_digit(sheet, rows, clock[0])
        gaps = timing.find_gaps(values[0], last_digit=last_digit)
        declared_hz, start_ms = _timing(values[0], sorted(gaps), columns[clock[0]], sheet, rows, options, notes)
        if declared_hz and not options.rate_hz:
            _check_order(values[0], last_digit, sheet, rows, len(rows) > LONGEST_RESPONSE_S * declared_hz, notes)
    units = [columns[index].unit for index in signal]
    traces = to_microvolts(values[len(clock) :], units, options.unit, sheet.source, notes)
    rate_hz = options.rate(declared_hz, sheet.source)
    if len(rows) > LONGEST_RESPONSE_S * rate_hz:
        if markers is None:
            markers = sheet.sparse_values(rows, _marker_column(columns))
        names = [columns[index].name for index in signal]
        events = marker_events(markers, rate_hz, options)
        notes += timing.gap_notes(gaps, len(rows), rate_hz, sheet.source)
        recording = Recording.of(traces, rate_hz, names, sheet.source, events, sorted(gaps))
        return Contents("table", [FileRecord.of(recording).dated(dates.of_unix_time(start_ms / 1000))], tuple(notes))
    response = build_response([columns[index] for index in signal], traces, rate_hz, start_ms, sheet.source)
    return Contents("table", [FileRecord(response, float(traces[0, 0]))], tuple(notes))


def has_samples(sheet: Sheet) -> bool:
    rows = range(min(len(sheet.lines), _MOST_TITLE_ROWS))
    return sum(_is_samples(sheet.cells(row)) for row in rows) >= _FEWEST_ROWS


def _layout(sheet: Sheet, options: ReadOptions) -> tuple[range, list[Column]]:
    """The rows of samples, and the columns that the caption row above them describes."""
    near_top = range(min(len(sheet.lines), _MOST_TITLE_ROWS))
    timed = next((row for row in near_top if _names_time(sheet.cells(row))), None)
    first = next((row for row in near_top[0 if timed is None else timed + 1 :] if _is_samples(sheet.cells(row))), None)
    if first is None:
        cause = ""
        if timed is not None and timed + 1 in near_top:
            cause = f": line {sheet.numbers[timed + 1]} is not numbers"
        raise BiometricError(
            f"{sheet.source} holds no rows of numbers{cause}.",
            "export it again, or move it out of the session; docs/files.md lists the formats.",
        )
    top = [sheet.cells(row) for row in range(first + 1)]
    above = max((row for row in range(first) if _names_time(top[row])), default=first - 1)
    # A lone cell of several words is a title, and may well be a patient's name.
    titled = len(top[above]) == 1 and (len(top[first]) > 1 or re.search(r"[\s:,]", parse_caption(top[above][0]).name))
    if above < 0 or (titled and timed is None):
        return range(first, len(sheet.lines)), _uncaptioned(sheet, first, options)
    if above > 0 and _is_units(top[above]):
        above -= 1
    columns = [parse_caption(caption) for caption in top[above]]
    if _is_units(top[above + 1]):
        above += 1
        units = [cell.strip(_AROUND_UNIT) for cell in top[above]] + [""] * len(columns)
        columns = [replace(column, unit=unit or column.unit) for column, unit in zip(columns, units)]
    rows = range(above + 1, len(sheet.lines))
    if sheet.has_row_names(rows, len(columns)):
        columns = [Column("", "", "index"), *columns]
    elif sheet.width(above, rows, len(columns)) > len(columns):
        columns = [*columns, _UNCAPTIONED]
    return rows, columns


def _names_time(cells: list[str]) -> bool:
    if len(cells) < 2 or is_number(cells[1]) or _is_units(cells) or ":" in cells[1]:
        return False
    return any(parse_caption(cell).role == "time" for cell in cells[:3])


def _is_samples(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and (is_number(filled[0]) or sum(map(is_number, filled)) > len(filled) / 2)


def _is_units(cells: list[str]) -> bool:
    return any(cells) and all(is_unit(cell.strip(_AROUND_UNIT)) for cell in cells if cell.strip(_AROUND_UNIT))


def _uncaptioned(sheet: Sheet, first: int, options: ReadOptions) -> list[Column]:
    """With no captions, a first column that only ever rises is the time, and the others are channels."""
    width = len(sheet.cells(first))
    timed = width > 1 and bool((np.diff(sheet.values(range(first, len(sheet.lines)), [0], width)[0]) > 0).all())
    count = width - 1 if timed else width
    channels = [Column(str(index + 1), "", "channel") for index in range(count)]
    return [Column("time", "", "time"), *channels] if timed else channels


def _last_digit(sheet: Sheet, rows: range, place: int) -> float:
    decimals = max(len(re.sub(r"^[^.,]*[.,]?", "", sheet.cell(row, place))) for row in rows[:_FEWEST_ROWS])
    return 10.0**-decimals


def _check_order(
    times: Array, last_digit: float, sheet: Sheet, rows: range, is_recording: bool, notes: list[str]
) -> None:
    """A recording may have gaps, and a response may not. Neither may have rows out of order."""
    broken = timing.first_break(times)
    if not broken:
        return
    if timing.is_rounding(times, last_digit):
        notes.append(f"{sheet.source}: the time jumps at even intervals, which was taken for rounding. Check the rate.")
        return
    if is_recording:
        backward = np.flatnonzero(np.diff(times) <= 0)
        if not backward.size:
            return
        broken = int(backward[0]) + 1
    hint = f"export the file again or, if only the stamps are wrong, give {option('rate')}."
    raise sheet.error(rows[broken], "the time jumps, so rows are missing, repeated or out of order", hint)


def _timing(
    times: Array, breaks: list[int], column: Column, sheet: Sheet, rows: range, options: ReadOptions, notes: list[str]
) -> tuple[float | None, float]:
    """The rate and the start in ms."""
    if len(times) < 2 or not times[-1] > times[0] or np.ptp(times) > 1e15:
        if options.rate_hz:
            return None, 0.0
        raise sheet.error(
            rows[-1], "the time column does not rise", f"check that the file is whole, or give {option('rate')}."
        )
    unit = column.unit.casefold()
    if not unit:
        unit = timing.guess_unit(times, options.rate_hz) if options.rate_hz else _bare_unit(times, breaks)
        if not options.rate_hz:
            notes.append(
                f"{sheet.source} gives no unit of time, so it was read in {unit}. "
                f"If that is wrong, give {option('rate')}."
            )
    if unit not in SECONDS and not options.rate_hz:
        raise BiometricError(
            f"{sheet.source}: the unit of time {column.unit!r} is unknown.", f"use s or ms, or {option('rate')}."
        )
    times_s = times * SECONDS.get(unit, 0.0)
    return timing.fit_rate(times_s, breaks), round(float(1000 * times_s[0]), 6)


def _bare_unit(times: Array, breaks: list[int]) -> str:
    step = np.delete(np.diff(times), [row - 1 for row in breaks]).mean()
    if step < _LONGEST_STEP_S:
        return "s"
    return "ms" if step < _LONGEST_STEP_MS else "μs"
