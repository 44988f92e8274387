"""Work on a long recording in blocks, so that the temporary arrays stay small. The results are the same."""

from collections.abc import Callable

import numpy as np

from biometric.support import limits
from biometric.values.session import Array, Recording

_VALUES_IN_A_BLOCK = 1 << 22
"""32 MiB of float64."""


def read_span(recording: Recording, span: range | None = None) -> Array:
    """As `Recording.read`, whose readers hold two or three copies of what they are asked for."""
    span = range(recording.samples) if span is None else span
    channels = len(recording.channels)
    length = max(1, _VALUES_IN_A_BLOCK // channels)
    if len(span) <= length:
        return recording.read(span.start, span.stop)
    limits.check("values", channels * len(span), limits.VALUES, recording.source)
    data = np.empty((channels, len(span)))
    for start in range(0, len(span), length):
        block = span[start : start + length]
        data[:, start : start + length] = recording.read(block.start, block.stop)
    return data


def row_blocks(data: Array) -> list[Array]:
    """Views that split the first axis."""
    if data.ndim < 2 or data.size <= _VALUES_IN_A_BLOCK:
        return [data]
    rows = max(1, _VALUES_IN_A_BLOCK // data[0].size)
    return [data[start : start + rows] for start in range(0, len(data), rows)]


def by_rows(work: Callable[[Array], Array], data: Array) -> Array:
    """`work(data)`, for work that treats each row (first axis) on its own."""
    results = [work(block) for block in row_blocks(data)]
    return results[0] if len(results) == 1 else np.concatenate(results)
