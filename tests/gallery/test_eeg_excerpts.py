"""Parts of an EEG recording are copies of it, and another recording of the same person is not."""

import pytest

from biometric import Gallery, read_dataset
from biometric.features.replay import is_copy, of_runs
from biometric.modalities.eeg import Eeg
from biometric.values.session import Recording, Session
from tests.eeg import background, session


def excerpt(whole, start_s, seconds):
    """A negative start counts from the end."""
    run = whole.recordings[0]
    start = round(start_s * run.rate_hz) % run.samples
    data = run.read(start, start + round(seconds * run.rate_hz))
    return Session(recordings=(Recording.of(data, run.rate_hz, run.channels, "an excerpt"),))


def pairs(folder, count):
    people = {}
    for (subject, _), own in read_dataset(folder).items():
        people.setdefault(subject, []).append(own)
    return {subject: own[:2] for subject, own in list(people.items())[:count]}


def attempt(gallery, subject, blocks):
    """Any score is enough, so only a guard can refuse."""
    gallery.unlock(subject)
    with gallery.attempt(subject, threshold=-1e6) as started:
        for block in blocks:
            if started.add(block).decision != "continue":
                break
        return started.finish()


def test_graz_excerpts_are_refused_and_retests_are_not(shared, tmp_path, key):
    people = pairs(shared("data/graz-2b"), 9)
    with Gallery.create(tmp_path / "graz.db", key_file=key) as gallery:
        assert all(gallery.enroll(name, first, force=True) for name, (first, _) in people.items())
        for name, (first, retest) in people.items():
            for start_s in (0, -16):
                assert gallery.verify(name, excerpt(first, start_s, 16)).codes == ("copy",), (name, start_s)
            blocks = (excerpt(first, start_s, 2) for start_s in range(101, 200, 7))
            assert attempt(gallery, name, blocks).codes == ("copy",), name
            assert attempt(gallery, name, (excerpt(retest, start_s, 4) for start_s in range(0, 200, 4))), name


@pytest.mark.parametrize("name", ["ssvep", "muse-cueing"])
def test_real_blocks_are_copies_only_of_their_own_recording(shared, name):
    people = list(pairs(shared(f"data/{name}"), 6).values())
    modality = Eeg.infer([first for first, _ in people])

    def signature(own):
        return modality.replay_signature(modality.conform(own))

    for first, retest in people:
        known = signature(first)
        assert is_copy(signature(excerpt(first, 0, 16)), known) and is_copy(signature(excerpt(first, -16, 16)), known)
        assert not is_copy(signature(retest), known)
        assert not any(is_copy(signature(excerpt(retest, start_s, 5)), known) for start_s in range(0, 100, 5))


@pytest.mark.parametrize("seconds, step_s", [(5, 5), (1, 1), (2, 9)])
def test_simulated_excerpts_do_not_pass_as_blocks(tmp_path, key, seconds, step_s):
    enrolled, accepted = session(0, 0, 120), session(0, 1, 120)
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as gallery:
        assert all(gallery.enroll(str(person), session(person, 0, 120)) for person in range(6))
        assert gallery.verify("0", accepted, threshold=-1e6)
        for whole, what in ((enrolled, "an enrolled session"), (accepted, "already accepted")):
            blocks = (excerpt(whole, start_s, seconds) for start_s in range(0, 115, step_s))
            assert what in attempt(gallery, "0", blocks).reasons[0]


@pytest.mark.parametrize("channels", [[0], [0, 1]])
def test_blocks_with_a_like_artefact_are_no_copies(channels):
    def with_spike(day, seconds):
        data = background(0, day, seconds)[channels]
        data[:, 300:303] += 400
        return of_runs([data])

    known = with_spike(0, 60)
    assert not any(is_copy(with_spike(day, 5), known) for day in range(1, 30))
