"""The blocks of an FFR enrolment are remembered. Blocks of real sessions are semi-synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery, read_session
from biometric.gallery.decisions.replay import ENROLLED_BLOCK, reason
from biometric.preprocessing.averaging import Averaging, average
from biometric.simulation.short_probes import split_session
from biometric.values.session import Event, Recording

COPY = (reason(ENROLLED_BLOCK),)


def mean(parts):
    first = parts[0].responses
    data = {name: np.mean([part.responses[name].data for part in parts], 0) for name in first}
    return replace(parts[0], responses={name: replace(first[name], data=data[name]) for name in first})


def in_twos(halves):
    return tuple(mean(pair) for pair in zip(halves[::2], halves[1::2]))


def attempt(gallery, subject, blocks, **options):
    gallery.unlock(subject)
    with gallery.attempt(subject, **options) as started:
        for block in blocks:
            if started.add(block).decision != "continue":
                break
        return started.finish()


def test_ottawa_blocks_are_refused_at_any_border_and_retests_are_not(ottawa, tmp_path, key):
    folders = sorted(ottawa.glob("S??"))
    halves = {folder.name: split_session(read_session(folder / "test"), 192) for folder in folders[:5]}
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        for folder in folders:
            blocks = in_twos(halves.get(folder.name, []))
            assert gallery.enroll(folder.name, replace(read_session(folder / "test"), blocks=blocks), force=True)
        for seed, (name, own) in enumerate(halves.items(), 1):
            for first in (40, 41):
                assert attempt(gallery, name, in_twos(own[first:]), threshold=-1e6).reasons == COPY, (name, first)
            retest = split_session(read_session(ottawa / name / "retest"), 96, seed)
            assert attempt(gallery, name, retest, threshold=-1e6), name


@pytest.mark.parametrize("count", [2, 8, 40])
def test_simulated_blocks_are_refused_and_erased_with_the_person(gallery, visit, count):
    blocks = split_session(visit(20, 0), count)
    assert gallery.enroll("new", replace(visit(20, 0), blocks=tuple(blocks)))
    for part in (blocks[:4], blocks[-4:]):
        assert gallery.verify("new", mean(part), threshold=-1e6).codes == ("copy",)
    assert attempt(gallery, "new", blocks[1:], threshold=-1e6).codes == ("copy",)
    assert gallery.verify("new", visit(20, 1, noise=0.2), threshold=-1e6)
    assert "already accepted" in gallery.verify("new", visit(20, 1, noise=0.2)).reasons[0]
    assert attempt(gallery, "new", split_session(visit(20, 2), count, 1), threshold=-1e6)
    gallery.delete("new")
    with gallery._transaction():
        assert not gallery._repository.kinds("new")


def test_blocks_of_one_stimulus_each_and_of_stimuli_that_were_left_out(tmp_path, key, visit):
    whole = visit(0, 0)
    parts = split_session(whole, 64)
    blocks = tuple(part.only([name]) for name in whole.stimuli for part in parts)
    kept = whole.stimuli[:2]
    with Gallery.create(tmp_path / "two.db", key_file=key, stimuli=kept) as gallery:
        assert all(gallery.enroll(str(number), visit(number, 0)) for number in range(1, 8))
        assert gallery.enroll("0", replace(whole, blocks=blocks))
        assert attempt(gallery, "0", parts[3:], threshold=-1e6).reasons == COPY


def raw(seconds, rate_hz=2000):
    data = np.random.default_rng(0).normal(size=(1, seconds * rate_hz))
    samples = range(100, data.shape[1] - 300, 250)
    return Recording.of(data, rate_hz, ["Cz"], events=[Event(n, "12"[k % 2]) for k, n in enumerate(samples)])


def test_averaging_gives_the_mean_sweeps_of_each_15_s():
    recording = raw(45)
    session, _ = average([recording, raw(15)], Averaging({"a": ["1", "2"]}, band_hz=(0, 0)))
    assert len(session.blocks) == 4
    data, second = recording.read()[0], session.blocks[1].responses["a"]
    events = [event for event in recording.events if 30_000 <= event.sample < 60_000]
    one, other = (np.mean([data[n : n + 213] for n, code in events if code == own], 0) for own in "12")
    for found, expected in ((second.data, (one + other) / 2), (second.spectral, (one - other) / 2)):
        np.testing.assert_allclose(found[0, 0], expected - expected.mean(), atol=1e-5)
    assert not average([raw(15)], Averaging({"a": ["1", "2"]}))[0].blocks


def test_blocks_grow_longer_to_stay_within_their_memory(monkeypatch):
    monkeypatch.setattr("biometric.preprocessing.block_sums._MOST_VALUES", 3 * 213)
    assert len(average([raw(90)], Averaging({"a": ["1"]}))[0].blocks) == 3


def recorded(visit, seconds):
    """Gives a function that averages a stretch of a simulated raw recording of the visit."""
    names, rate_hz, step = visit.stimuli, visit.responses["a"].rate_hz, 1165
    data = np.random.default_rng(list(visit.source.encode())).normal(0, 1, (1, round(seconds * rate_hz)))
    events = [Event(step * k, names[k % len(names)]) for k in range(1, data.shape[1] // step - 1)]
    for sample, name in events:
        data[:, sample : sample + 1024] += visit.responses[name].data.mean(0)

    def averaged(start_s, stop_s):
        start, stop = round(start_s * rate_hz), round(stop_s * rate_hz)
        inside = [Event(sample - start, name) for sample, name in events if start <= sample < stop]
        run = Recording.of(data[:, start:stop], rate_hz, ["Cz"], events=inside)
        return average([run], Averaging({name: [name] for name in names}))[0]

    return averaged


def test_a_raw_recording_that_was_enrolled_does_not_pass_when_it_is_played(tmp_path, key, visit):
    averaged = recorded(visit(0, 0), 180)
    with Gallery.create(tmp_path / "raw.db", key_file=key) as gallery:
        assert gallery.enroll("0", averaged(0, 180), force=True)
        assert all(gallery.enroll(str(k), recorded(visit(k, 0), 45)(0, 45), force=True) for k in range(1, 7))
        for first_s in (0, 22):
            blocks = (averaged(start_s, start_s + 15) for start_s in range(first_s, 160, 15))
            assert attempt(gallery, "0", blocks, threshold=-1e6).reasons == COPY
