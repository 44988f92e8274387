"""The Muse headband, through muse-lsl, BlueMuse, Mind Monitor or muse-player. Its stamps are jittered."""

import re
from datetime import datetime

import numpy as np

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import dates, headsets, timing
from biometric.readers.parsing.columns import SECONDS
from biometric.readers.parsing.text import NO_SAMPLE, Sheet, is_number
from biometric.support.errors import BiometricError
from biometric.values.session import Array

_CHANNEL = re.compile(r"(raw )?(tp9|af7|af8|tp10)")
_TIME = re.compile(r"time ?stamps?")
_OTHER_SENSOR = re.compile(r"(right |left )?(aux|acc|gyro|ppg|marker|battery|hsi|headband|elements).*")
_OSC_PATH = re.compile(r"/muse/[\w/]+")
_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_TOP_ROWS = 50
_PACKET_SAMPLES = 12
_RATE_HZ = 256
_SLOWEST_HZ = 100


def recognises(sheet: Sheet) -> bool:
    """Other caps have these four electrodes too, among many more."""
    if _is_osc(sheet):
        return True
    if (top := sheet.find(_TIME)) is None:
        return False
    keys = sheet.keys(top)
    own = [key for key in keys if not _OTHER_SENSOR.fullmatch(key)]
    is_small = len(keys) <= 9 or len(own) <= 5
    return sum(bool(_CHANNEL.fullmatch(key)) for key in keys) == 4 and (is_small or "raw tp9" in keys)


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    if _is_osc(sheet):
        sheet = sheet.only([row for row in range(len(sheet.lines)) if sheet.cell(row, 1) == "/muse/eeg"])
        values = sheet.values(range(len(sheet.lines)), [0, 2, 3, 4, 5])
        rate_hz, gaps = _rate_and_gaps(values[0])
        date = dates.of_stamps(values[0], rate_hz)
        return headsets.contents("muse-player", sheet.source, values[1:], _ELECTRODES, rate_hz, options, [], gaps, date)
    top = sheet.find(_TIME) or 0
    keys = sheet.keys(top)
    channels = {column: found[2].upper() for column, key in enumerate(keys) if (found := _CHANNEL.fullmatch(key))}
    names = list(channels.values())
    rows = range(top + 1, len(sheet.lines))
    # Another sensor, a blink or a marker may have a row of its own, with no samples.
    sampled = [row for row in rows if _has_samples(sheet, row, list(channels))]
    eeg = sheet.only(sampled)
    if "raw tp9" in keys:
        traces = eeg.values(range(len(sampled)), list(channels))
        rate_hz, gaps = _rate_and_gaps(_mind_monitor_times(eeg))
        date = dates.of_text(eeg.cell(0, 0))
        return headsets.contents("Mind Monitor", sheet.source, traces, names, rate_hz, options, [], gaps, date)
    clock = keys.index(next(filter(_TIME.fullmatch, keys)))
    columns = [column for column, key in enumerate(keys) if key.startswith("marker")][:1]
    width = sheet.width(top, rows, len(keys))
    is_late = not columns and sheet.has_late_column(rows, len(keys))
    if len(sampled) == len(rows) and not is_late:
        values = sheet.values(rows, [clock, *channels, *columns], width)
        markers = values[5:]
    else:
        values = eeg.values(range(len(sampled)), [clock, *channels], width)
        markers = sheet.marker_values(rows, [len(keys)] if is_late else columns, sampled)
    rate_hz, gaps = _rate_and_gaps(values[0])
    events = headsets.marker_events(markers, rate_hz, options)
    date = dates.of_stamps(values[0], rate_hz)
    return headsets.contents("muse-lsl", sheet.source, values[1:5], names, rate_hz, options, events, gaps, date)


def _is_osc(sheet: Sheet) -> bool:
    """muse-player writes a message a row: the time, the sensor's path and its values."""
    rows = [row for row, line in enumerate(sheet.lines[:_TOP_ROWS]) if "/muse/" in line]
    return any(is_number(sheet.cell(row, 0)) and _OSC_PATH.fullmatch(sheet.cell(row, 1)) for row in rows)


def _has_samples(sheet: Sheet, row: int, columns: list[int]) -> bool:
    cells = sheet.lines[row].split(sheet.separator)
    if '"' in sheet.lines[row] or sheet.separator == " ":
        cells = sheet.cells(row)
    return any(cells[column].strip().casefold() not in NO_SAMPLE for column in columns if column < len(cells))


def _rate_and_gaps(times: Array) -> tuple[float, timing.Gaps]:
    times_s = times * SECONDS[timing.guess_unit(times, _RATE_HZ)]
    gaps = timing.find_gaps(times_s, 1 / _RATE_HZ)
    # Samples are lost in whole packets, so a smaller jump in stamps that also step back is jitter.
    if (np.diff(times_s) < 0).any():
        gaps = {row: lost for row, lost in gaps.items() if abs(lost) > _PACKET_SAMPLES / 2}
    return _nominal(timing.fit_rate(times_s, sorted(gaps))), gaps


def _mind_monitor_times(sheet: Sheet) -> Array:
    try:
        times = [datetime.fromisoformat(sheet.cell(row, 0)) for row in range(len(sheet.lines))]
        times_s = np.array([(time - times[0]).total_seconds() for time in times])
    except (ValueError, TypeError):
        raise sheet.error(0, "the time stamps cannot be read") from None
    rate_hz = timing.fit_rate(times_s, sorted(timing.find_gaps(times_s)))
    if not rate_hz:
        raise sheet.error(0, "the time stamps do not rise")
    if rate_hz < _SLOWEST_HZ:
        raise BiometricError(
            f"{sheet.source} has about {rate_hz:.2g} row(s) a second, too few for any use here.",
            "set Mind Monitor's recording interval to Constant, and record again.",
        )
    return times_s


def _nominal(fitted_hz: float) -> float:
    return _RATE_HZ if abs(fitted_hz / _RATE_HZ - 1) < 0.05 else fitted_hz
