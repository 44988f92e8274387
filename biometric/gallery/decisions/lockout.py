"""How long a name stays locked after rejections in a row."""

import math
import time

from biometric.gallery.storage.records import Rejections

_FREE, _MOST = 5, 50
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 3600


def now() -> float:
    return time.time()


def wait_s(attempts: Rejections) -> float:
    """Zero if another attempt may be made now; infinite until `unlock`."""
    if attempts.rejections >= _MOST:
        return math.inf
    if attempts.rejections < _FREE:
        return 0.0
    lock_s = min(_FIRST_WAIT_S * 2 ** (attempts.rejections - _FREE), _LONGEST_WAIT_S)
    return max(0.0, attempts.rejected_at + lock_s - now())


def reason(attempts: Rejections) -> str | None:
    """Why no attempt may be made now, if so."""
    if not (left_s := wait_s(attempts)):
        return None
    way_out = "An operator must run `biometric unlock`." if math.isinf(left_s) else f"Wait {math.ceil(left_s)} s."
    return f"Locked after {attempts.rejections} rejections in a row. {way_out}"


def after(attempts: Rejections, accepted: bool) -> Rejections:
    return Rejections() if accepted else Rejections(attempts.rejections + 1, now())
