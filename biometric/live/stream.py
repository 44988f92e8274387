"""A continuous signal as it arrives, and the gaps in it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from biometric.live.source import SourceLostError
from biometric.values.session import Array

_JITTER_S = 0.05
"""Many drivers stamp a chunk when it reaches the computer, so a smaller step in time proves no loss."""
_MOST_LOST = 0.1
_TOLERATED_LOSS_S = 2.0


@dataclass(frozen=True)
class StreamFormat:
    source: str
    rate_hz: float
    channels: tuple[str, ...]
    auxiliary: tuple[str, ...] = ()
    """The channels that the stream itself says are no EEG."""
    trigger: str | None = None


@dataclass(frozen=True)
class Chunk:
    data: Array
    """Shaped (channels, samples). Voltages are in µV."""
    times_s: Array
    markers: list[tuple[float, str]] = field(default_factory=list)
    """The times and codes that a marker stream has sent since the chunk before."""
    follows_gap: bool = False


def split_at_gaps(chunks: Iterable[Chunk], layout: StreamFormat, warn: Callable[[str], None]) -> Iterator[Chunk]:
    """Chunks with no gap inside. Samples that are not finite count as dropped."""
    period_s = 1 / layout.rate_hz
    last_s: float | None = None
    lost_s = received_s = 0.0
    follows_invalid = False
    markers: list[tuple[float, str]] = []
    for chunk in chunks:
        markers += chunk.markers
        is_valid = np.asarray(np.isfinite(chunk.data).all(0))
        follows = np.concatenate([[follows_invalid], ~is_valid[:-1]])[is_valid]
        follows_invalid = not is_valid[-1]
        times_s = chunk.times_s[is_valid]
        data = chunk.data if is_valid.all() else chunk.data[:, is_valid]
        missing_s = np.diff(chunk.times_s, prepend=chunk.times_s[0] if last_s is None else last_s) - period_s
        is_late = abs(missing_s) > max(_JITTER_S, 1.5 * period_s)
        last_s = chunk.times_s[-1]
        lost_s += missing_s[is_late].clip(0).sum() + (~is_valid).sum() * period_s
        received_s += len(times_s) * period_s
        if lost_s > max(_TOLERATED_LOSS_S, _MOST_LOST * (lost_s + received_s)):
            raise SourceLostError(
                "dropped",
                f"{layout.source} dropped {lost_s:.1f} s of its first {lost_s + received_s:.1f} s.",
                "use a wired link, close other programs, and check the amplifier's battery.",
            )
        is_gap = follows | is_late[is_valid]
        if is_gap.any():
            warn(f"{layout.source} dropped samples. Sweeps and windows that span a gap are left out.")
        starts = sorted({0, *np.flatnonzero(is_gap).tolist()}) if len(times_s) else []
        for start, stop in zip(starts, [*starts[1:], len(times_s)]):
            yield Chunk(data[:, start:stop], times_s[start:stop], markers, bool(is_gap[start]))
            markers = []
