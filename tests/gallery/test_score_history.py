import shutil
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
from scipy import stats

from biometric.gallery import log_follower
from biometric.gallery.score_history import Histories, rank_sum_z
from biometric.gallery.served import ServedGallery
from biometric.simulation.listeners import Listener
from biometric.support import days

START = datetime(2040, 1, 1, 12)
ENROLMENT = ("enroll", {"outcome": "enrolled"})


def claim(score, outcome="accept", threshold=2, blocks=None):
    return "verify", {"outcome": outcome, "score": score, "threshold": threshold, "blocks": blocks}


def is_falling(*events, hours_apart=24):
    histories = Histories()
    for number, (action, details) in enumerate(events):
        time = (START + timedelta(hours=hours_apart * number)).isoformat()
        histories.add("ann", {"time": time, "action": action, "details": details})
    return histories.falling() == {"ann"}


HIGH, LOW = [claim(22)] * 5, [claim(12)] * 5
QUICK, SLOW = [claim(4, blocks=3)] * 5, [claim(4, blocks=6)] * 5


def test_half_the_margin_over_five_days_is_a_fall():
    assert is_falling(*HIGH, *LOW)
    assert not is_falling(*HIGH, *[claim(12.1)] * 5)
    assert not is_falling(*HIGH, *LOW[:4])
    assert not is_falling(*HIGH, *LOW, hours_apart=1)
    assert not is_falling(*HIGH, *HIGH, *LOW[:2])
    assert not is_falling(*HIGH, *LOW, *HIGH[:3])


def test_a_halving_among_days_that_scatter_as_much_is_no_fall():
    assert not is_falling(*map(claim, (22, 3, 30, 4, 24, 5, 26, 10, 28, 8)))
    earlier, later = [5, 9, 1, 7, 8, 12], [2, 6, 3, 4, 0]
    p = stats.mannwhitneyu(earlier, later, alternative="greater", method="asymptotic", use_continuity=False).pvalue
    assert rank_sum_z(earlier, later) == pytest.approx(stats.norm.isf(p))


def test_strangers_neither_make_a_fall_nor_hide_one():
    rejections = [claim(-9, "reject"), claim(1, "retry"), claim(40, "reject")] * 5
    assert not is_falling(*HIGH, *HIGH, *rejections)
    assert is_falling(*HIGH, *LOW, *rejections)
    # On each of these days, the owner is accepted too.
    assert not is_falling(*HIGH * 4, *[claim(22), claim(3), claim(3), claim(3)] * 6, hours_apart=6)


def test_a_score_that_moves_with_its_threshold_has_not_fallen():
    assert not is_falling(*HIGH, *[claim(10, threshold=-10)] * 5)


def test_attempts_fall_by_their_blocks_and_are_not_compared_with_whole_sessions():
    assert is_falling(*QUICK, *SLOW)
    assert not is_falling(*[claim(5, blocks=3)] * 5, *QUICK)
    assert not is_falling(*HIGH, *HIGH, *SLOW, *SLOW)
    assert not is_falling(*HIGH, *LOW, *QUICK, *QUICK)


@pytest.mark.parametrize(
    ("event", "starts_anew"),
    [
        (ENROLMENT, True),
        (("confirm session", {}), True),
        (("configure", {"matcher": "wccn"}), True),
        (("configure", {"matcher": "likelihood"}), False),
        (("enroll", {"outcome": "held"}), False),
        (("learn", {}), False),
    ],
)
def test_what_starts_the_history_anew(event, starts_anew):
    assert is_falling(*HIGH, event, *LOW) != starts_anew
    assert is_falling(event, *HIGH, *LOW)


def play_two_years(gallery):
    """Simulated person-1 drifts from 2040 on and person-2 does not. A stranger then claims person-2 twice."""
    visits = [*range(10, 60, 10), *range(380, 480, 20)]
    claims = [(1, Listener(5, 1, ageing=0.8), day) for day in visits] + [(2, Listener(5, 2), day) for day in visits]
    claims += [(2, Listener(5, 30), day) for day in (600, 610)]
    with pytest.MonkeyPatch.context() as patch:
        for number, listener, day in sorted(claims, key=lambda own: own[2]):
            patch.setattr(days, "time", SimpleNamespace(time=(START + timedelta(day)).timestamp))
            assert bool(gallery.verify(f"person-{number}", listener.session(day))) == (listener.number == number)


@pytest.fixture(scope="module")
def _aged(tmp_path_factory, _eight, key):
    with ServedGallery.open(db := shutil.copy(_eight, tmp_path_factory.mktemp("aged")), key_file=key) as gallery:
        play_two_years(gallery)
    return db


@pytest.fixture
def aged(_aged, key, tmp_path, monkeypatch):
    monkeypatch.setattr(log_follower, "_ENTRIES_A_TURN", 7)
    with ServedGallery.open(shutil.copy(_aged, tmp_path), key_file=key) as gallery:
        yield gallery


def falling(gallery):
    return [person["subject"] for person in gallery.subjects_page(None, "", "", only_falling=True).subjects]


def test_the_report_counts_those_whom_the_server_lists_and_names_nobody(aged, run, key, tmp_path):
    def report(*options):
        return run("report", "--db", aged.path, "--key-file", key, *options)

    assert falling(aged) == ["person-1"]
    assert report("--json", "--since", "2041-03-01").data["falling"] == 1
    assert report("--json", "--until", "2040-12-31").data["falling"] == 0
    for text in (report("--html", tmp_path / "use.html").out, (tmp_path / "use.html").read_text("utf-8")):
        assert "scores are falling: 1." in text and "person-" not in text


def test_the_history_is_the_logs_and_a_new_enrolment_ends_the_fall(aged):
    logged = [own["details"] for own in aged.log().entries if (own["subject"], own["action"]) == ("person-1", "verify")]
    assert [own.score for own in aged.score_history("person-1").claims] == [own["score"] for own in logged]
    assert not aged.enroll("person-1", Listener(5, 1, ageing=0.8).session(350)).held
    assert falling(aged) == [] and len(aged.score_history("person-1").claims) == 10


def test_erased_and_archived_scores_are_forgotten(aged, visit, tmp_path):
    assert falling(aged) == ["person-1"]
    aged.delete("person-1")
    assert aged.enroll("person-1", visit(1, 0))
    assert falling(aged) == [] and not aged.score_history("person-1").claims
    aged.archive_log(tmp_path / "old.jsonl", keep=4)
    assert [own.outcome for own in aged.score_history("person-2").claims] == ["reject", "reject"]
