from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from biometric.service.open_visits import OpenVisits
from biometric.service.refusals import Refusal


def begin():
    return SimpleNamespace(_is_open=True, expired=False, close=Mock())


def test_only_open_attempts_use_up_the_limits():
    attempts = OpenVisits("attempt", per_token=2, in_all=3)
    (first_id, first), *_ = [attempts.start(token, begin) for token in "aab"]
    for token, message in (("a", "This token has 2"), ("b", "The server has 3")):
        with pytest.raises(Refusal, match=f"429: {message}"):
            attempts.start(token, begin)
    first._is_open = False
    assert attempts.find("a", first_id) is first
    attempts.start("b", begin)
    with pytest.raises(Refusal, match="404"):
        attempts.find("a", first_id)


def test_an_expired_attempt_is_closed_and_dropped():
    attempts = OpenVisits("attempt", per_token=1)
    attempt_id, attempt = attempts.start("a", begin)
    attempt.expired = True
    attempts.start("a", begin)
    with pytest.raises(Refusal, match="expired"):
        attempts.find("a", attempt_id)
    attempt.close.assert_called_once()
