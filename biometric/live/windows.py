"""Cuts a stream of EEG into unbroken blocks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from biometric.live.source import Block
from biometric.live.stream import Chunk, StreamFormat
from biometric.readers.contents import FileRecord, ReadOptions
from biometric.readers.selection import left_out, select
from biometric.values.session import Array, Recording, Session


def eeg_blocks(
    chunks: Iterable[Chunk], layout: StreamFormat, channels: Sequence[str], block_s: float
) -> Iterator[Block]:
    length = math.ceil(block_s * layout.rate_hz)
    waiting: list[Array] = []
    for chunk in chunks:
        waiting = [chunk.data] if chunk.follows_gap else [*waiting, chunk.data]
        while sum(part.shape[1] for part in waiting) >= length:
            data = np.hstack(waiting)
            waiting = [data[:, length:]]
            run = chosen_channels(data[:, :length], layout, channels)
            yield Block(Session(source=layout.source, notes=tuple(left_out(run)), recordings=(run,)))


def chosen_channels(data: Array, layout: StreamFormat, channels: Sequence[str]) -> Recording:
    """Those that are named, or else those that are EEG, as for a file."""
    whole = replace(Recording.of(data, layout.rate_hz, layout.channels, layout.source), auxiliary=layout.auxiliary)
    (run,) = select([FileRecord(whole, None)], ReadOptions(channels=tuple(channels)), layout.source)
    assert isinstance(run, Recording)
    return run
