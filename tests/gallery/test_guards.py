from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery, read_session
from biometric.gallery.decisions import lockout
from biometric.readers.writing import write_session

RANDOM = np.random.default_rng(0)
DISGUISES = {
    "as it is": lambda x: x,
    "rescaled": lambda x: -1.7 * x,
    "shifted in time": lambda x: np.roll(x, 23, -1),
    "shifted in level": lambda x: x + 3,
    "rounded": lambda x: x.round(3),
    "swapped": lambda x: x[::-1],
    "noisier": lambda x: x + RANDOM.normal(0, 0.2 * x.std(), x.shape),
    "one sub-average": lambda x: x[1:],
    "their mean": lambda x: x.mean(0, keepdims=True),
    "all at once": lambda x: (2 * np.roll(x[::-1] + RANDOM.normal(0, 0.1 * x.std(), x.shape), 5, -1) + 1).round(3),
}


def changed(session, change):
    return replace(session, responses={n: replace(r, data=change(r.data)) for n, r in session.responses.items()})


def is_copy(result):
    return any("copy" in reason for reason in result.reasons)


@pytest.mark.parametrize("enrolled, other", [("test", "retest"), ("retest", "test")])
def test_real_copies_are_caught_and_real_retests_are_not(ottawa, tmp_path, key, enrolled, other):
    people = {folder.name: read_session(folder / enrolled) for folder in sorted(ottawa.glob("S??"))}
    no_gate = {"pcc_time": -1, "pnr": 0, "flatness": 1}
    with Gallery.create(tmp_path / "lab.db", key_file=key, quality_limits=no_gate) as gallery:
        assert all(gallery.enroll(name, session) for name, session in people.items())
        for name, session in people.items():
            assert not is_copy(gallery.verify(name, read_session(ottawa / name / other)))
            write_session(session, tmp_path / name)
            probes = {how: changed(session, change) for how, change in DISGUISES.items()}
            for how, probe in (probes | {"re-saved": read_session(tmp_path / name)}).items():
                gallery.unlock(name)
                result = gallery.verify(name, probe)
                assert (result.decision, is_copy(result)) == ("reject", True), (name, how)


def test_an_accepted_probe_works_once(gallery, visit):
    assert gallery.verify("person-0", visit(0))
    assert is_copy(gallery.verify("person-0", changed(visit(0), DISGUISES["all at once"])))
    assert not is_copy(gallery.verify("person-0", visit(0, 2)))


def test_someone_elses_enrolled_session_is_a_copy_too(gallery, visit):
    assert is_copy(gallery.verify("person-0", visit(1, 0), threshold=-1e6))


def test_identify_answers_for_a_copy_with_a_note(gallery, visit):
    answer = gallery.identify(visit(2, 0))
    assert answer.subject == "person-2" and is_copy(answer)


def test_the_lock_doubles_to_an_hour_and_then_stays(db, key, visit, monkeypatch):
    clock, waits = [1e9], []
    monkeypatch.setattr(lockout, "now", lambda: clock[0])
    for count in range(1, 51):
        with Gallery.open(db, key_file=key) as gallery:
            assert gallery.verify("person-0", visit(1)).decision == "reject"
            if count >= 5:
                waits.append(min(30 * 2 ** (count - 5), 3600))
                clock[0] += waits[-1] - 1
                locked = gallery.verify("person-0", visit(0))
                assert (locked.decision, locked.score) == ("locked", None)
                clock[0] += 1
    clock[0] += 1e6
    with Gallery.open(db, key_file=key) as gallery:
        assert "unlock" in gallery.verify("person-0", visit(0)).reasons[0]
        assert gallery.compare(visit(0))[0].accepted
        gallery.unlock("person-0")
        assert gallery.verify("person-0", visit(0))


def test_only_rejections_in_a_row_count(gallery, visit):
    probes = [visit(1)] * 4 + [visit(0, noise=20)] * 2 + [visit(0)] + [visit(1)] * 6
    decisions = [gallery.verify("person-0", probe).decision for probe in probes]
    assert decisions == ["reject"] * 4 + ["retry"] * 2 + ["accept"] + ["reject"] * 5 + ["locked"]


def test_a_lookalike_is_refused_by_name(gallery, visit):
    gallery.suspend("person-2")
    refused = gallery.enroll("alias", visit(2, 0))
    assert (bool(refused), refused.lookalike) == (False, "person-2") and "person-2" in refused.reasons[0]
    assert gallery.enroll("alias", visit(2, 0), allow_lookalike=True)


def test_a_real_retest_is_refused_under_a_new_name(ottawa, tmp_path, key):
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        for folder in ottawa.glob("S??"):
            gallery.enroll(folder.name, read_session(folder / "test"), allow_lookalike=True)
        assert gallery.enroll("alias", read_session(ottawa / "S01/retest")).lookalike == "S01"
        assert gallery.enroll("S01", read_session(ottawa / "S01/retest")).sessions == 2


def test_enrolling_a_session_again_adds_nothing(gallery, visit):
    again = gallery.enroll("person-0", visit(0, 0))
    assert again and again.sessions == 1 and "already" in again.warnings[0]
