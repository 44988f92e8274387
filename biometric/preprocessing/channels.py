"""The signs of a channel at fault."""

import numpy as np

from biometric.preprocessing.blockwise import by_rows
from biometric.preprocessing.continuous import spread
from biometric.values.session import Array

MOST_CLIPPED = 0.05
_RAIL_UV = 1e5
_NOISY_UV = 50.0
_NOISY_TIMES = 5
_BRIDGE_UV = 0.5
_BRIDGE_SHARE = 0.1
"""A third of what the closest neighbours differ by in real recordings."""
_CANCELLED = 0.1
_UNCANCELLED = 0.6
"""Of what the mean of unrelated channels would be."""


def bad_channels(recorded: Array, filtered: Array) -> dict[int, str]:
    """Why each bad channel is bad. Both are (channels, samples); a rail shows only before filtering."""
    spreads = spread(filtered)
    flat = by_rows(is_flat, recorded)
    clipped = by_rows(clipped_share, recorded)
    usual = np.median(spreads[~flat]) if not flat.all() else 0.0
    found = {}
    for channel, trace in enumerate(recorded):
        railed = abs(np.median(trace)) > _RAIL_UV if flat[channel] else clipped[channel] > MOST_CLIPPED
        if railed:
            found[channel] = "railed"
        elif flat[channel]:
            found[channel] = "flat"
        elif spreads[channel] > max(_NOISY_UV, _NOISY_TIMES * usual):
            found[channel] = f"noisy ({spreads[channel]:.0f} µV, where the others have {usual:.0f})"
    return found


def bridged(filtered: Array) -> list[tuple[int, int]]:
    """Pairs of channels that differ by no more than an amplifier's noise, as when gel joins their electrodes.

    `filtered` is (channels, samples) in µV, and var(a − b) = var(a) + var(b) − 2 cov(a, b).
    A pair is bridged if the SD of a − b is under both 0.5 µV and a tenth of the quieter channel's SD.
    """
    covariance = np.atleast_2d(np.cov(filtered))
    own = covariance.diagonal()
    apart = np.add.outer(own, own) - 2 * covariance
    close = apart < np.minimum(_BRIDGE_UV**2, _BRIDGE_SHARE**2 * np.minimum.outer(own, own))
    return [(int(one), int(other)) for one, other in np.argwhere(np.triu(close, 1))]


def is_average_referenced(recorded: Array) -> bool | None:
    """Whether the channels cancel. None if they partly do, as when some of those averaged were left out.

    The measure is √channels × SD(mean over channels) / SD(all), on the steps of (channels, samples).
    It is 0 for an average reference, and about 1 for unrelated channels.
    """
    if len(recorded) < 3:
        return None
    # Steps, so that offsets do not count. The variance of all is that within the channels plus that between them.
    within = by_rows(lambda rows: np.diff(rows.astype(float)).var(1), recorded)
    mean_steps = (recorded[:, -1].astype(float) - recorded[:, 0]) / (recorded.shape[1] - 1)
    if not (variance := within.mean() + mean_steps.var()):
        return None
    left = np.diff(recorded.mean(0, dtype=float)).std() * np.sqrt(len(recorded) / variance)
    if left < _CANCELLED:
        return True
    if left > _UNCANCELLED:
        return False
    return None


def is_flat(traces: Array) -> Array:
    """True where a trace (last axis) hardly ever changes, or changes only by rounding error.

    That is, over 90% of its steps are zero, or its range is within 1e-9 of its peak (or of 1 µV).
    """
    still = (np.diff(traces) == 0).mean(-1)
    return (still > 0.9) | (np.ptp(traces, axis=-1) <= 1e-9 * np.maximum(abs(traces).max(-1), 1))


def clipped_share(traces: Array) -> Array:
    """The share of each trace (last axis) that piles up at its highest or lowest value.

    A coarsely rounded peak also repeats its top value, but repeats the next one about as often.
    So an extreme counts only if it occurs over four times as often as the next value.
    Takes (…, samples), and gives (…).
    """
    share = np.zeros(traces.shape[:-1])
    for side in (traces, -traces):
        top = side == side.max(-1, keepdims=True)
        below = np.where(top, -np.inf, side)
        at_top = top.sum(-1)
        at_next = (below == below.max(-1, keepdims=True)).sum(-1)
        share += np.where(at_top > 4 * at_next, at_top, 0) / traces.shape[-1]
    return share
