"""Cuts a stream of EEG into unbroken blocks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from biometric.live.source import Block, SourceLostError
from biometric.live.stream import LOSS_HINT, Chunk, StreamFormat
from biometric.readers.contents import FileRecord, ReadOptions
from biometric.readers.selection import left_out, select
from biometric.values.session import Array, Recording, Session

_MOST_BROKEN_BLOCKS = 4
"""The stream is given up when this many blocks' worth of samples has made no block."""


def eeg_blocks(
    chunks: Iterable[Chunk], layout: StreamFormat, channels: Sequence[str], block_s: float
) -> Iterator[Block]:
    length = math.ceil(block_s * layout.rate_hz)
    waiting: list[Array] = []
    unused = 0
    for chunk in chunks:
        if chunk.follows_gap and unused > _MOST_BROKEN_BLOCKS * length:
            raise SourceLostError(
                "dropped",
                f"{layout.source} drops samples so often that {unused / layout.rate_hz:.0f} s "
                f"held no unbroken {block_s:g} s.",
                LOSS_HINT,
            )
        unused += chunk.data.shape[1]
        waiting = [chunk.data] if chunk.follows_gap else [*waiting, chunk.data]
        while sum(part.shape[1] for part in waiting) >= length:
            data = np.hstack(waiting)
            waiting, unused = [data[:, length:]], 0
            run = chosen_channels(data[:, :length], layout, channels)
            yield Block(Session(source=layout.source, notes=tuple(left_out(run)), recordings=(run,)))


def chosen_channels(data: Array, layout: StreamFormat, channels: Sequence[str]) -> Recording:
    """Those that are named, or else those that are EEG, as for a file."""
    whole = replace(Recording.of(data, layout.rate_hz, layout.channels, layout.source), auxiliary=layout.auxiliary)
    (run,) = select([FileRecord(whole, None)], ReadOptions(channels=tuple(channels)), layout.source)
    assert isinstance(run, Recording)
    return run
