import pytest

from biometric.service.allowances import Allowances
from biometric.service.refusals import Refusal


def test_an_allowance_refills_evenly_and_refusals_cost_nothing():
    now = 0
    allowances = Allowances(2, "requests", lambda: now)
    allowances.spend("a")
    allowances.spend("a")
    for now in (0, 15):
        with pytest.raises(Refusal) as refused:
            allowances.spend("a")
        assert refused.value.headers == {"Retry-After": str(30 - now)}
    now = 30
    allowances.spend("a")


def test_only_recent_senders_are_remembered():
    allowances = Allowances(1, "requests", lambda: 0)
    for sender in range(5000):
        allowances.spend(str(sender))
    with pytest.raises(Refusal):
        allowances.spend("4000")
    allowances.spend("0")
