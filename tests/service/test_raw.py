"""Raw recordings of simulated listeners, over HTTP."""

import numpy as np

from tests.preprocessing.test_set_up import RATE_HZ, laid_out


def upload(session, names):
    """Over 2.5 s, so that the table is read as a recording."""
    signals = laid_out(session, rounds=4)[[0, 2]]
    rows = np.vstack([np.arange(signals.shape[1]) / RATE_HZ, signals]).T
    text = "\n".join([f"time_s,{names[0]}_uV,{names[1]}_uV", *(f"{t:.7f},{x:.5f},{p:g}" for t, x, p in rows)])
    return [("files", ("visit.csv", text))]


def test_a_gallery_of_exports_finds_the_pulses_and_averages(lab, visit):
    files = upload(visit(2), ("Cz", "Spare"))
    quality = lab.operator.post("/v1/quality", files=files).json()
    assert quality["passed"] and not quality["protocol"]["recordings"]
    assert lab.verifier.post("/v1/subjects/person-3/verify", files=files).json()["decision"] != "accept"
    assert lab.verifier.post("/v1/subjects/person-2/verify?pulses=Spare", files=files).json()["decision"] == "accept"
    wrong = lab.operator.post("/v1/quality?pulses=Erg1", files=files)
    assert wrong.status_code == 400 and "Erg1" in wrong.json()["error"]
