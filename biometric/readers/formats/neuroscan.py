"""Neuroscan averages (.avg), as the Brainstem Toolbox writes them."""

import struct
from dataclasses import replace

import numpy as np

from biometric.readers.contents import Acquisition, Contents, FileRecord, ReadOptions
from biometric.readers.parsing import dates
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.units import to_microvolts
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.values.session import Response

_HEADER = 900
_CHANNEL = 75
_GAP = 5
_SIZES = struct.Struct("<HH4xH")
_SIZES_AT = 368
_ACCEPTED = struct.Struct("<H")
_ACCEPTED_AT = 364
_DATE = slice(225, 235)
_TIMES = struct.Struct("<ff")
_TIMES_AT = 505
_SCALE = struct.Struct("<10s5xH30xh22xf")


def recognises(source: Source) -> bool:
    """Not every writer puts the version first, so a header whose length, rate and window agree also counts."""
    head = source.head
    if len(head) < _HEADER or not head.count(0):
        return False
    points, channels, rate_hz = _SIZES.unpack_from(head, _SIZES_AT)
    start_s, end_s = _TIMES.unpack_from(head, _TIMES_AT)
    has_data = points > 0 and channels > 0 and end_s > start_s
    agree = has_data and abs((end_s - start_s) * rate_hz - points) < 0.02 * points + 2
    return head.startswith(b"Version 3.0\0") or agree


def start_date(source: Source) -> str | None:
    """Continuous files have the same header. It does not say whether the day or the month comes first."""
    return dates.of_text(source.head[_DATE].decode("latin-1"))


def read(source: Source, options: ReadOptions) -> Contents:
    points, channels, rate_hz = _SIZES.unpack_from(source.head, _SIZES_AT)
    limits.check("channels", channels, limits.CHANNELS, str(source))
    first = _HEADER + _CHANNEL * channels
    stride = _GAP + 4 * points
    if not points or not channels or source.size < first + stride * channels:
        raise BiometricError(
            f"{source} declares {channels} channel(s) of {points} points, which its {source.size} bytes do not hold.",
            "it may be truncated, or no average; export it again as .avg.",
        )
    data = source.whole()
    names = []
    traces = []
    for channel in range(channels):
        label, sweeps, baseline, calibration = _SCALE.unpack_from(data, _HEADER + _CHANNEL * channel)
        names.append(label.split(b"\0")[0].decode("latin-1").strip() or str(channel + 1))
        with np.errstate(all="ignore"):
            stored = np.frombuffer(data, "<f4", points, first + stride * channel + _GAP).astype(float)
            traces.append((stored - baseline) * calibration / sweeps)
    microvolts = to_microvolts(np.array(traces), ["uV"] * channels, options.unit, str(source), [])
    start_ms = round(1000 * _TIMES.unpack_from(data, _TIMES_AT)[0], 4)
    response = Response(microvolts[None], options.rate(rate_hz, str(source)), start_ms, tuple(names), str(source))
    [accepted] = _ACCEPTED.unpack_from(data, _ACCEPTED_AT)
    # A writer that stores the mean, and not the sum, gives a count of 1 that says nothing of the sweeps.
    counts = [count for count in (accepted, sweeps) if count > 1]
    acquisition = Acquisition(sweeps=counts[0] if counts else None)
    record = replace(FileRecord.of(response), acquisition=acquisition)
    return Contents("Neuroscan average", [record.dated(start_date(source))])
