"""Event codes, from a channel of trigger levels or from text."""

import numpy as np

from biometric.session import Array, Event


def trigger_events(levels: Array, rate_hz: float, mask: int = 0xFFFF) -> list[Event]:
    """Those of a trigger channel, shaped (samples,). Its level at the start is a state, not an event."""
    codes = np.rint(levels).astype(np.int64) & mask
    changes = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] != 0)) + 1
    return [Event(change, str(codes[change])) for change in changes.tolist()]


def plain_code(text: str) -> str:
    """One spelling for a code, however a file or a user wrote it."""
    return text.strip()
