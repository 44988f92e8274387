"""How long a name stays locked after rejections in a row."""

import math

from biometric.decision.results import Verification
from biometric.decision.verification import retry
from biometric.gallery.storage import failed_claims
from biometric.gallery.storage.records import FailedClaims, Person, Streak
from biometric.gallery.storage.repository import Repository
from biometric.quality.gate import Quality
from biometric.support.days import now
from biometric.support.hints import run

_FREE, _MOST = 5, 50
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 3600


def current(repository: Repository, subject: str, person: Person | None) -> FailedClaims:
    """If the clock was set back, the last failure counts as just now, so that a lock runs no longer than it should."""
    stored, latest = failed_claims.load(repository, subject, person), now()
    settled = FailedClaims(
        *(Streak(own.count, min(own.last_at, latest)) for own in (stored.rejections, stored.atypical))
    )
    if settled != stored:
        failed_claims.save(repository, subject, person, settled)
    return settled


def wait_s(streak: Streak) -> float:
    """Zero if another attempt may be made now; infinite until `unlock`."""
    if streak.count >= _MOST:
        return math.inf
    if streak.count < _FREE:
        return 0.0
    lock_s = min(_FIRST_WAIT_S * 2 ** (streak.count - _FREE), _LONGEST_WAIT_S)
    return min(max(0.0, streak.last_at + lock_s - now()), lock_s)


def by_rejections(subject: str, matcher: str, failed: FailedClaims) -> Verification | None:
    """The answer to any probe while the name is locked."""
    if reason := _reason(failed.rejections, "rejections"):
        return Verification(subject, "locked", matcher, reasons=(reason,), codes=("locked",))
    return None


def by_atypical(subject: str, matcher: str, failed: FailedClaims, quality: Quality) -> Verification | None:
    """The answer to an atypical probe after too many of those. It is not scored."""
    if quality.passed or not quality.may_be_scored or not (reason := _reason(failed.atypical, "atypical sessions")):
        return None
    if "atypical" not in quality.codes:
        # A fault with a name of its own can be mended at once, so its `retry` goes on.
        return retry(subject, matcher, quality)
    reasons, codes = (*quality.reasons, reason), (*quality.codes, "locked")
    return Verification(subject, "locked", matcher, reasons=reasons, codes=codes)


def one_more(failed: FailedClaims, result: Verification, quality: Quality) -> FailedClaims:
    """After a probe that was scored and not accepted."""
    if result.decision == "retry" and not quality:
        return FailedClaims(failed.rejections, _longer(failed.atypical))
    return FailedClaims(_longer(failed.rejections), failed.atypical)


def _reason(streak: Streak, failures: str) -> str | None:
    """Why no claim may be made now, if so. `failures` says what was counted."""
    if not (left_s := wait_s(streak)):
        return None
    way_out = f"An operator must {run('unlock')}." if math.isinf(left_s) else f"Wait {math.ceil(left_s)} s."
    return f"Locked after {streak.count} {failures} in a row. {way_out}"


def _longer(streak: Streak) -> Streak:
    return Streak(streak.count + 1, now())
