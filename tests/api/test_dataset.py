import stat
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biometric
from biometric import BiometricError
from biometric.evaluation.data import loading
from biometric.matching.wccn import WccnCosine, pool_rows
from tests import eeg


@pytest.fixture
def recordings(tmp_path):
    for person in range(4):
        for day in range(2):
            (folder := tmp_path / "eeg" / f"P{person}" / f"day{day}").mkdir(parents=True)
            np.save(folder / "rest.npy", eeg.background(person, day, 20, eeg.EPOC[:3]))
    return lambda: biometric.read_dataset(tmp_path / "eeg", rate_hz=eeg.RATE_HZ, unit="uV")


def scores(data, **options):
    return biometric.benchmark(data, "eeg-covariance", **options).scores().score.tolist()


def test_arrays_join_the_stimuli_of_each_sub_average(ottawa):
    data = biometric.read_dataset(ottawa)
    X, people, sessions = data.arrays()
    assert X.shape == (56, 1, 4 * 1024)
    responses = data["S04", "retest"].responses
    expected = np.concatenate([responses[name].data for name in data.stimuli], -1)
    assert X[(people == "S04") & (sessions == "retest")] == pytest.approx(expected)
    assert repr(data) == "<Dataset: 14 people, 28 sessions>"


def test_signals_that_are_not_held_and_workers_give_the_same_scores(recordings, monkeypatch):
    held = scores(recordings())
    assert scores(recordings(), jobs=2) == pytest.approx(held)
    monkeypatch.setattr(loading, "_HELD_BYTES", 0)
    assert scores(recordings()) == held


def test_a_file_that_changes_under_a_data_set_is_refused(recordings, monkeypatch, tmp_path):
    monkeypatch.setattr(loading, "_HELD_BYTES", 0)
    (data := recordings()).table()
    np.save(tmp_path / "eeg/P0/day0/rest.npy", eeg.background(9, 0, 20, eeg.EPOC[:3]))
    with pytest.raises(BiometricError, match="has changed"):
        data.arrays()


def test_the_cache_is_private_warned_of_and_never_stale(recordings, monkeypatch, tmp_path):
    cache, extracted, extract = tmp_path / "cache", [], WccnCosine.window_features
    monkeypatch.setattr(WccnCosine, "window_features", lambda *given: extracted.append(1) or extract(*given))

    def cached():
        extracted.clear()
        with pytest.warns(UserWarning, match="NOT encrypted"):
            return scores(recordings(), cache=cache), len(extracted)

    plain = scores(recordings())
    assert cached() == (plain, 8)
    assert cached() == (plain, 0)
    assert {stat.S_IMODE(path.stat().st_mode) for path in [cache, *cache.iterdir()]} == {0o700, 0o600}
    np.save(tmp_path / "eeg/P0/day0/rest.npy", eeg.background(0, 5, 20, eeg.EPOC[:3]))
    changed = scores(recordings())
    assert cached() == (changed, 1)
    for path in cache.iterdir():
        path.write_bytes(path.read_bytes()[:-4] + b"\x7f" * 4)
    assert cached() == (changed, 8)


def test_the_digest_follows_the_signals_and_their_labels():
    data = dict(biometric.simulate(3))

    def digest(sessions):
        return biometric.benchmark(biometric.Dataset(sessions), "pcc-time").provenance["data_sha256"]

    swapped = data | {("S01", "test"): data["S02", "test"], ("S02", "test"): data["S01", "test"]}
    assert digest(dict(reversed(data.items()))) == digest(data) != digest(swapped)


@given(st.lists(st.integers(1, 500), min_size=1, max_size=5))
def test_rows_pooled_in_parts_are_those_of_the_whole(lengths):
    rows = np.random.default_rng(0).normal(size=(sum(lengths), 2))
    pooled = pool_rows(np.split(rows, np.cumsum(lengths)[:-1]), len(rows))
    assert pooled.squares == pytest.approx((rows**2).sum(0))
    assert np.array_equal(pooled.sample, rows[:: 1 + len(rows) // 600])


def test_importing_the_package_loads_nothing_heavy_and_shows_only_public_names():
    code = "import biometric, sys; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert dir(biometric) == sorted(biometric.__all__)
    assert all(getattr(biometric, name) for name in dir(biometric))
