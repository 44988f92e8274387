"""Attempts with a challenge. The raw blocks are simulated, or semi-synthetic from Ottawa's averages."""

import tracemalloc

import numpy as np
import pytest

import biometric
from benchmarks.results import challenge as measured
from biometric import BiometricError, Gallery
from biometric.simulation.sweeps import respond
from biometric.stimuli.challenge import Challenge
from biometric.values.session import Recording, Session
from tests.challenges import heard


def play(attempt, session):
    while attempt.add(heard(attempt.sound(), session), pulses="Pulses").decision == "continue":
        pass
    return attempt.finish()


def test_an_owner_meets_it_and_the_log_says_so(gallery, visit):
    with gallery.attempt("person-1", challenge=True) as attempt:
        first = attempt.sound()
        assert np.array_equal(first, attempt.sound()) and not attempt.status.challenge
        attempt.add(heard(first, visit(1)))  # The channel with the pulses is found by itself.
        assert not np.array_equal(first, attempt.sound())
        result = play(attempt, visit(1))
    assert result and result.challenge
    assert not gallery.verify("person-2", visit(2)).challenge
    claims = [entry["details"] for entry in gallery.log().entries if entry["action"] == "verify"]
    assert [(own["outcome"], own["challenge"]) for own in claims] == [("accept", True), ("accept", False)]


def test_any_other_block_ends_it_with_retry(gallery, visit):
    old = heard(gallery.attempt("person-1", challenge=True).sound(), visit(1))
    silent = Session(recordings=(Recording.of(np.ones((2, 99_000)), 9606, ["Cz", "Pulses"]),))
    for block, pulses in ((old, "Pulses"), (visit(1), None), (visit(1), "Pulses"), (silent, "Pulses"), (silent, None)):
        attempt = gallery.attempt("person-1", challenge=True)
        status = attempt.add(block, pulses=pulses)
        assert (status.decision, status.codes, status.challenge, status.score) == ("retry", ("challenge",), False, None)
        assert not attempt.finish()


def test_a_block_meets_only_its_own_challenge(gallery, visit):
    attempt = gallery.attempt("person-1", challenge=True)
    block = heard(attempt.sound(), visit(40))
    assert attempt.add(block).challenge
    assert attempt.add(block).codes == ("challenge",) and not attempt.finish().challenge


def test_a_gallery_can_require_one(gallery, visit, run, db, key):
    begun = gallery.attempt("person-1")
    settings = run("configure", "--require-challenge", "--db", db, "--key-file", key, "--json").data
    assert settings["require_challenge"]
    for result in (gallery.verify("person-1", visit(1)), gallery.attempt("person-1").status, begun.add(visit(1))):
        assert (result.decision, result.codes) == ("retry", ("challenge",))
    assert play(gallery.attempt("person-1", challenge=True), visit(1))
    assert not gallery.configure(require_challenge=False)["require_challenge"]
    assert gallery.verify("person-2", visit(2))


def test_there_is_no_sound_without_a_challenge_or_for_eeg(gallery, key, tmp_path):
    with pytest.raises(BiometricError, match="no challenge"):
        gallery.attempt("person-1").sound()
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as eeg:
        noise = 10 * np.random.default_rng(0).normal(size=(2, 128 * 60))
        assert eeg.enroll("S01", Session(recordings=(Recording.of(noise, 128, ["C3", "C4"]),)), force=True)
        for refused in (lambda: eeg.attempt("S01", challenge=True), lambda: eeg.configure(require_challenge=True)):
            with pytest.raises(BiometricError, match="holds EEG"):
                refused()


def test_semi_synthetic_sweeps_have_the_noise_of_their_session(gallery, visit):
    """A block has 28 sweeps of a vowel and a session 3,000, so its average is √(3000 / 28) times as noisy."""
    session, attempt = visit(40), gallery.attempt("person-1")
    challenge = Challenge.draw(gallery._requirements().vowels())
    noise_uv = attempt.add(respond(session, challenge, np.random.default_rng(0)), pulses="Pulses").noise_uv
    whole_uv = gallery.attempt("person-1").add(session).noise_uv
    assert noise_uv / whole_uv == pytest.approx(np.sqrt(3000 / 28), rel=0.25)


def test_an_attempt_keeps_sums_and_not_its_blocks(gallery, visit):
    attempt = gallery.attempt("person-1")
    attempt.add(visit(40, noise=30))
    tracemalloc.start()
    try:
        for day in (2, 3):
            attempt.add(visit(40, day, repeats=200, noise=300))
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert attempt.status.blocks == 3 and kept < 200 * 4 * 1024 * 8 / 2  # Half of one block.


def test_on_ottawa_owners_pass_and_played_recordings_do_not(ottawa, key, tmp_path):
    """A part of the table in docs/results.md: one day's gallery, and the played recordings of a clear response."""
    sessions = dict(biometric.read_dataset(ottawa))
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        names = [name for (name, day), own in sessions.items() if day == "test" and gallery.enroll(name, own)]

        def accepted(kind, people):
            return [measured.attempt(gallery, own, sessions[own, "retest"], kind, n)[0] for n, own in enumerate(people)]

        assert not any(accepted(measured.OWN_PULSES, names) + accepted(measured.TODAYS_PULSES, ["S01"]))
        assert np.mean(accepted(measured.OWNER, names)) >= 0.7  # Two binomial SDs under 85%, for 14 people.
