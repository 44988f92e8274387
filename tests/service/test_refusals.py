import json
from pathlib import Path

import pytest

from biometric.service.refusals import explain
from biometric.support.errors import BusyError, MissingExtraError, UnknownSubjectError


@pytest.mark.parametrize("trusted", [True, False])
def test_a_locked_gallery_asks_the_client_to_try_again(trusted):
    answer = explain(BusyError("lab.db is locked."), Path("lab.db"), trusted)
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "5")
    assert json.loads(answer.body)["codes"] == ["busy"]


def test_only_an_operator_hears_of_similar_names():
    error = UnknownSubjectError("Unknown subject: s02.", "did you mean S02?")
    told, untold = (explain(error, Path("lab.db"), trusted) for trusted in (True, False))
    assert b"S02" in told.body and b"02" not in untold.body and untold.status_code != 404


def test_only_an_operator_hears_where_the_product_is_installed():
    error = MissingExtraError("This needs mne.", "run: /opt/lab/python -m pip install …")
    told, untold = (explain(error, Path("lab.db"), trusted) for trusted in (True, False))
    assert b"/opt/lab" in told.body and b"/opt/lab" not in untold.body and b"needs mne" in untold.body
