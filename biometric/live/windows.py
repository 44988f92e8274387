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
_RUN_SAMPLES, _MOST_REPEATED = 16, 0.1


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
            notes = list(left_out(run))
            if _repeated_share(run.read()) > _MOST_REPEATED:
                notes.append(
                    f"{layout.source} repeats stretches of its signal exactly. Check the program that streams it."
                )
            yield Block(Session(source=layout.source, notes=tuple(notes), recordings=(run,)))


def _repeated_share(data: Array) -> float:
    """The share of short runs of samples that came before. Real EEG never repeats, unless it is flat."""
    steps = np.diff(data.sum(0, dtype=float))
    count = max(0, len(steps) - _RUN_SAMPLES)
    # Weights with irrational ratios give each run a number of its own.
    keys = np.sum([np.exp(place / 7) * steps[place : place + count] for place in range(_RUN_SAMPLES)], 0)
    varying = keys[keys != 0]
    return (len(varying) - len(np.unique(varying))) / max(1, count)


def chosen_channels(data: Array, layout: StreamFormat, channels: Sequence[str]) -> Recording:
    """Those that are named, or else those that are EEG, as for a file."""
    whole = replace(Recording.of(data, layout.rate_hz, layout.channels, layout.source), auxiliary=layout.auxiliary)
    (run,) = select([FileRecord(whole, None)], ReadOptions(channels=tuple(channels)), layout.source)
    assert isinstance(run, Recording)
    return run
