import pytest

from biometric.decision.enrolment_length import enrolment_progress
from biometric.quality.gate import Quality


def verdict(*codes, **measures):
    return Quality(not codes, (), {"a": measures}, codes)


@pytest.mark.parametrize(
    ("quality", "minutes", "is_complete", "share"),
    [
        (verdict(pcc_time=0.5), 3, True, 3 / 7),
        (verdict(pcc_time=0.7), 9, True, 1),
        (verdict(pcc_time=1.0), 9, False, 0.99),
        (verdict("noisy", pcc_time=0.8), 9, True, 0.99),
        (verdict("noisy", pcc_time=-0.2), 6, True, 0.25),
        (verdict("noisy", pcc_time=0.1), 24, True, 1),
        (verdict(pcc_time=0.4), 30, False, 0.99),
        (verdict(pcc_time=None), 0, False, 0),
        (verdict("clipped", pcc_time=0.1), 1, False, 1),
        (verdict(pcc_time=None, clean_s=30), 1, True, 0.5),
        (verdict(pcc_time=None, clean_s=60), 1, True, 1),
    ],
)
def test_progress(quality, minutes, is_complete, share):
    progress = enrolment_progress(quality, 60 * minutes, is_complete)
    assert (progress.is_done, progress.share) == (share == 1, pytest.approx(share))
