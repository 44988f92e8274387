"""How long a name stays locked after rejections in a row."""

import math
import time

from biometric.gallery.storage import tries
from biometric.gallery.storage.records import Person, Streak, Tries
from biometric.gallery.storage.repository import Repository

_FREE, _MOST = 5, 50
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 3600


def now() -> float:
    return time.time()


def current(repository: Repository, subject: str, person: Person | None) -> Tries:
    """If the clock was set back, the last failure counts as just now, so that a lock runs no longer than it should."""
    stored, latest = tries.load(repository, subject, person), now()
    settled = Tries(*(Streak(own.count, min(own.last_at, latest)) for own in (stored.rejections, stored.atypical)))
    if settled != stored:
        tries.save(repository, subject, person, settled)
    return settled


def wait_s(streak: Streak) -> float:
    """Zero if another attempt may be made now; infinite until `unlock`."""
    if streak.count >= _MOST:
        return math.inf
    if streak.count < _FREE:
        return 0.0
    lock_s = min(_FIRST_WAIT_S * 2 ** (streak.count - _FREE), _LONGEST_WAIT_S)
    return min(max(0.0, streak.last_at + lock_s - now()), lock_s)


def reason(streak: Streak, failures: str) -> str | None:
    """Why no attempt may be made now, if so. `failures` says what was counted."""
    if not (left_s := wait_s(streak)):
        return None
    way_out = "An operator must run `biometric unlock`." if math.isinf(left_s) else f"Wait {math.ceil(left_s)} s."
    return f"Locked after {streak.count} {failures} in a row. {way_out}"


def one_more(streak: Streak) -> Streak:
    return Streak(streak.count + 1, now())
