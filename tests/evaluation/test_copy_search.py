from itertools import combinations

import numpy as np
import pytest
from scipy.signal import resample_poly

from biometric.evaluation.data import copy_search
from biometric.evaluation.data.copy_search import are_copies, copied_pairs
from biometric.evaluation.data.loading import load_corpus
from biometric.features import peak_codes
from biometric.features.replay import quantise, whiten, whiten_run
from biometric.features.replay_sketches import PeakCodes, PhaseSteps
from biometric.readers.contents import ReadOptions
from biometric.values.protocol import ProtocolSpec


def every_pair(files):
    return [(i, j) for i, j in combinations(range(len(files)), 2) if are_copies(files[i], files[j])]


def disguised(run, seconds, rng):
    """An excerpt that starts between two samples, resampled, inverted, rescaled and rounded."""
    doubled = resample_poly(run, 2, 1, axis=-1)
    start = rng.integers(doubled.shape[1] - 256 * seconds) | 1
    return np.round(-1.7 * resample_poly(doubled[:, start : start + 256 * seconds], 1, 2, axis=-1), 1)


@pytest.fixture
def tested(monkeypatch):
    """Grows by one with each exact test."""
    calls = []
    monkeypatch.setattr(copy_search, "are_copies", lambda *pair: calls.append(1) or are_copies(*pair))
    return calls


@pytest.mark.parametrize("count", [5, 40])
def test_an_excerpt_is_found_among_runs_of_any_length(count):
    rng = np.random.default_rng(0)
    runs = [rng.normal(size=(3, rng.integers(64, 8000))) for _ in range(count)]
    runs[1], runs[2] = rng.normal(size=(3, 20000)), rng.normal(size=(3, 300))
    runs += [disguised(runs[1], 45, rng), -runs[2]]
    assert copied_pairs([whiten_run(run)[None] for run in runs], PeakCodes()) == [(1, count), (2, count + 1)]


def test_shifted_responses_are_found_with_few_exact_tests(tested):
    rng = np.random.default_rng(1)
    response = np.sin(np.arange(1024) * 2 * np.pi / 96)
    data = list(response + rng.normal(size=(400, 2, 1, 1024)))
    data += [-3 * np.roll(data[k][1:], k - 10, -1) for k in range(20)]
    assert copied_pairs([quantise(whiten(own)) for own in data], PhaseSteps()) == [(k, 400 + k) for k in range(20)]
    assert len(tested) < 40


@pytest.mark.parametrize("sketcher", [PeakCodes(), PhaseSteps()])
def test_flat_files_and_no_files_give_no_copies(sketcher):
    assert copied_pairs([], sketcher) == []
    assert copied_pairs([np.zeros((1, 2, 256), np.int8)] * 151, sketcher) == []


@pytest.mark.parametrize(("sketcher", "samples"), [(PeakCodes(), 4096), (PhaseSteps(), 256)])
def test_every_pair_among_many_copies_of_one_file_is_found(sketcher, samples):
    data = np.random.default_rng(2).normal(size=(300, 1, 2, samples))
    data[::25] = data[0]
    files = [quantise(whiten(own, samples)) for own in data]
    assert copied_pairs(files, sketcher) == list(combinations(range(0, 300, 25), 2))


def test_near_codes_are_those_that_a_plain_loop_finds():
    bits = np.random.default_rng(3).random((80, 384)) < 0.1
    # A correlation of 0.85 is 67.8 differing bits.
    expected = {
        (i, j)
        for i, j in combinations(range(80), 2)
        if (differ := bits[i] ^ bits[j]).sum() <= 67 and any(not differ[at : at + 16].any() for at in range(0, 384, 16))
    }
    batches = peak_codes.near_pairs(np.packbits(bits, axis=1).view(np.uint64), 0.85)
    assert len(expected) > 100 and {pair for batch in batches for pair in zip(*batch)} == expected


@pytest.mark.parametrize(("name", "real_copies"), [("ssvep", 1), ("graz-2b", 0)])
def test_real_eeg_gives_what_comparing_every_pair_does(shared, tested, name, real_copies):
    corpus = load_corpus(shared(f"data/{name}"), ReadOptions(), ProtocolSpec(), marked_copies=True)
    runs, rng = [run for session in corpus.sessions for run in session.conformed.filtered], np.random.default_rng(4)
    files = [whiten_run(run)[None] for run in [*runs, *(disguised(run, 60, rng) for run in runs[:5])]]
    expected = every_pair(files)
    assert len(expected) == 5 + real_copies
    assert copied_pairs(files, PeakCodes()) == expected
    assert len(tested) < 10


@pytest.mark.parametrize("name", ["ottawa-ffr", "perg"])
def test_real_responses_give_what_comparing_every_pair_does(shared, name):
    corpus = load_corpus(shared(f"data/{name}"), ReadOptions(), ProtocolSpec())
    data = [trace for session in corpus.sessions for trace in session.conformed.traces.values()][:112]
    data += [np.round(-1.7 * np.roll(own[:1], k % 7 - 3, -1), 3) for k, own in enumerate(data[:50])]
    files = [quantise(whiten(own)) for own in data]
    expected = every_pair(files)
    assert len(expected) >= 45
    assert copied_pairs(files, PhaseSteps()) == expected
