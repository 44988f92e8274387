"""How long a name stays locked after rejections in a row."""

import math
import time

from biometric.gallery.storage.records import Streak

_FREE, _MOST = 5, 50
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 3600


def now() -> float:
    return time.time()


def wait_s(streak: Streak) -> float:
    """Zero if another attempt may be made now; infinite until `unlock`."""
    if streak.count >= _MOST:
        return math.inf
    if streak.count < _FREE:
        return 0.0
    lock_s = min(_FIRST_WAIT_S * 2 ** (streak.count - _FREE), _LONGEST_WAIT_S)
    return max(0.0, streak.last_at + lock_s - now())


def reason(streak: Streak, failures: str) -> str | None:
    """Why no attempt may be made now, if so. `failures` says what was counted."""
    if not (left_s := wait_s(streak)):
        return None
    way_out = "An operator must run `biometric unlock`." if math.isinf(left_s) else f"Wait {math.ceil(left_s)} s."
    return f"Locked after {streak.count} {failures} in a row. {way_out}"


def one_more(streak: Streak) -> Streak:
    return Streak(streak.count + 1, now())
