"""On simulated listeners, which prove the plumbing only."""

import time
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from biometric import BiometricError, Gallery
from biometric.decision import scorers
from biometric.evaluation.data.loading import load_corpus
from biometric.gallery import visit as visit_module
from biometric.gallery.decisions.probes import sample
from biometric.gallery.served import ServedGallery
from biometric.readers.contents import ReadOptions
from biometric.simulation.short_probes import split_session
from biometric.values.protocol import ProtocolSpec


@pytest.fixture
def blocks(visit):
    return lambda number, day=1: split_session(visit(number, day), 24, seed=100 * number + day)


def play(attempt, blocks):
    with attempt:
        for block in blocks:
            if attempt.add(block).decision != "continue":
                break
        return attempt.finish(), attempt.status.blocks


def rejections(gallery, name):
    return next(person["rejections"] for person in gallery.subjects() if person["subject"] == name)


def test_an_owner_is_accepted_early_and_a_stranger_is_rejected(gallery, blocks):
    stranger, _ = play(gallery.attempt("person-2"), blocks(40))
    assert (stranger.decision, stranger.codes, rejections(gallery, "person-2")) == ("reject", ("score",), 1)
    owner, count = play(gallery.attempt("person-2"), blocks(2))
    assert owner and count < 12 and owner.threshold > 0
    assert rejections(gallery, "person-2") == 0


def test_no_first_noisy_block_rejects(gallery, visit):
    first = split_session(visit(40), 96)[0]
    statuses = [gallery.attempt(f"person-{number}").add(first) for number in range(8)]
    assert {(status.decision, status.reject_below) for status in statuses} == {("continue", None)}


def test_an_attempt_that_is_going_nowhere_ends_within_eight_minutes(gallery, visit):
    """Blocks of 15 s. Only a claim at better than even odds may go on."""
    counts = [play(gallery.attempt(f"person-{n}"), split_session(visit(40 + n), 96, seed=n))[1] for n in range(8)]
    assert sum(count > 32 for count in counts) <= 1


def test_a_short_probe_that_shows_too_little_is_retried_under_the_lockout(db, key, visit):
    def short(number):
        parts = split_session(visit(number), 48, seed=number)[:2]
        return {name: np.concatenate([part.responses[name].data for part in parts]) for name in parts[0].stimuli}

    with ServedGallery.open(db, key_file=key) as served:
        probe = next(
            own for own in map(short, range(40, 60)) if served.verify("person-0", own).codes == ("inconclusive",)
        )
        served.unlock("person-0")
        # The first of the cohort stands in for an unknown name, so that one is answered alike.
        for name in ("person-0", "nobody"):
            answers = [served.verify_concealed(name, probe).decision for _ in range(6)]
            assert answers == ["retry"] * 5 + ["locked"]
        assert served.verify("person-1", probe, threshold=500).decision == "reject"


def test_an_attempt_counts_once_even_if_it_is_never_closed(gallery, db, key, blocks):
    attempt = gallery.attempt("person-2", threshold=500)
    assert rejections(gallery, "person-2") == 0
    for block in blocks(2)[:6]:
        assert attempt.add(block).decision == "continue"
    with Gallery.open(db, key_file=key) as other:
        assert rejections(other, "person-2") == 1
        other.suspend("person-3")
    assert attempt.abandon().decision == "retry"
    assert rejections(gallery, "person-2") == 1


def test_parallel_attempts_gain_nothing(gallery, visit):
    attempts = [gallery.attempt("person-2", threshold=500) for _ in range(7)]
    assert [attempt.add(visit(2)).decision for attempt in attempts] == ["continue"] * 5 + ["locked"] * 2
    assert gallery.attempt("person-2").status.decision == "locked"


def test_a_block_sent_twice_adds_nothing(gallery, visit):
    block = visit(2, noise=2)
    scaled = replace(block, responses={name: replace(r, data=1.1 * r.data) for name, r in block.responses.items()})
    with gallery.attempt("person-2", threshold=500) as attempt:
        first, *again = (attempt.add(own) for own in (block, block, scaled))
    assert first.score is not None
    assert [(status.score, status.blocks) for status in again] == [(first.score, 1)] * 2


def test_the_replay_check_covers_blocks_and_their_sum(gallery, visit, blocks):
    used = blocks(2)
    with gallery.attempt("person-2") as attempt:
        assert any(attempt.add(block) for block in used)
        whole = attempt.session
    assert gallery.verify("person-2", whole).codes == ("copy",)
    assert play(gallery.attempt("person-2"), [used[0], *blocks(2, day=2)])[0].codes == ("copy",)
    assert play(gallery.attempt("person-2"), [visit(2, 0)])[0].codes == ("copy",)
    assert play(gallery.attempt("person-2"), blocks(2, day=3))[0]


def test_a_fault_is_named_at_once_and_is_no_rejection(gallery, visit):
    flat = {name: np.zeros((1, 1, 1024)) for name in visit(2).stimuli}
    status = gallery.attempt("person-2").add(flat)
    assert (status.decision, status.codes[0], rejections(gallery, "person-2")) == ("retry", "flat", 0)


def test_noise_is_never_scored(gallery, visit):
    random = np.random.default_rng(0)
    noise = [{name: random.normal(size=(1, 1, 1024)) for name in visit(2).stimuli} for _ in range(8)]
    result, _ = play(gallery.attempt("person-2"), noise)
    assert (result.decision, set(result.codes), rejections(gallery, "person-2")) == ("retry", {"noisy"}, 0)


def test_one_stimulus_is_scored_and_the_next_is_named(gallery, visit):
    with gallery.attempt("person-2", threshold=500) as attempt:
        status = attempt.add({"a": visit(2).responses["a"].data})
        assert status.score is not None and status.record_next == "aw"
        with pytest.raises(BiometricError, match="stimuli"):
            attempt.add({"zz": visit(2).responses["a"].data})
        assert attempt.add(visit(2).only(["aw"])).record_next == "oo"


def test_an_expired_attempt_accepts_nobody(gallery, visit, monkeypatch):
    attempt = gallery.attempt("person-2")
    monkeypatch.setattr(visit_module, "_IDLE_S", -1)
    assert attempt.add(visit(2)).codes == ("expired",)
    assert not attempt.finish()


def test_a_person_suspended_meanwhile_is_not_accepted(gallery, visit):
    attempt = gallery.attempt("person-2")
    gallery.suspend("person-2")
    assert attempt.add(visit(2)).codes == ("suspended",)


def test_an_unknown_name_is_never_accepted_for_its_stand_in(db, key, blocks):
    with ServedGallery.open(db, key_file=key) as served:
        result, count = play(served.attempt_concealed("nobody"), blocks(0))
    assert (result.decision, result.score) == ("reject", None) and count > 1


def test_a_probes_threshold_follows_its_noise_and_not_its_files(gallery, visit):
    whole = visit(40)
    parts = split_session(whole, 32)
    many = {name: np.concatenate([part.responses[name].data for part in parts]) for name in whole.stimuli}
    one = {name: traces.mean(0, keepdims=True) for name, traces in many.items()}
    short = {name: traces[:2] for name, traces in many.items()}
    levels = []
    with gallery._transaction(write=True):
        for probe in (whole, many, one, short):
            levels.append(scorers.key_for(gallery._repository.enrolled, sample(gallery._repository, probe)).condition)
    assert levels[:3] == [1, 1, 1] and levels[3] in (4, 16)


def test_eeg_is_decided_by_windows(tmp_path, key, shared):
    corpus = load_corpus(shared("data/graz-2b"), ReadOptions(), ProtocolSpec())
    people = corpus.by_subject()
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as gallery:
        for name, own in people.items():
            assert gallery.enroll(name, own[0].conformed.session)
        windows = [block for block, _ in corpus.modality.blocks(people["B06"][1].conformed, 0, 0)]
        assert play(gallery.attempt("B07"), windows)[0].decision == "reject"
        owner, count = play(gallery.attempt("B06"), [block for block in windows for _ in range(2)])
        assert owner and 4 <= count <= 8
        assert play(gallery.attempt("B06"), windows)[0].codes == ("copy",)


def test_a_lock_that_other_claims_begin_ends_an_open_attempt(gallery, visit):
    first = split_session(visit(2), 24)[0]

    def begin(day):
        attempt = gallery.attempt("person-2", threshold=12)
        assert attempt.add(first).score is not None and attempt.status.decision == "continue"
        return attempt, visit(2, day)

    earliest, *_, fifth = (begin(day) for day in range(2, 7))
    [locked] = [person for person in gallery.subjects() if person["locked"]]
    assert datetime.fromisoformat(locked["locked_until"]).timestamp() == pytest.approx(time.time() + 30, abs=10)
    assert earliest[0].add(earliest[1]).decision == "locked"
    assert fifth[0].add(fifth[1]).decision == "accept"


def test_unknown_names_differ_in_their_answers_as_enrolled_ones_do(db, key, blocks):
    with ServedGallery.open(db, key_file=key) as served:

        def outcomes(names, number):
            played = (play(served.attempt_concealed(name), blocks(number)[:8]) for name in names)
            return {(result.decision, count) for result, count in played}

        enrolled, unknown = [f"person-{n}" for n in range(8)], [f"nobody-{n}" for n in range(16)]
        assert outcomes(enrolled, 40) >= (seen := outcomes(unknown, 40)) and len(seen) > 1


def test_an_enrolled_persons_own_blocks_do_not_show_which_names_are_unknown(db, key, visit):
    with ServedGallery.open(db, key_file=key) as served:
        for name in (f"nobody-{number}" for number in range(24)):
            status = served.attempt_concealed(name).add(visit(1))
            assert status.decision == "reject", name
