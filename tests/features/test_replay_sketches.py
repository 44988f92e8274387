"""On simulated signatures: the shortlist must hold what the exact test would find."""

from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from biometric.features import replay
from biometric.features.replay_sketches import PeakCodes, PhaseSteps, Sketches

TRACES = np.random.default_rng(0).normal(size=(200, 4, 1, 1024))
RUNS = np.random.default_rng(1).normal(size=(60, 2, 128 * 60))


def of_traces(traces):
    return replay.ReplaySignature(replay.quantise(replay.whiten(traces)), np.arange(len(traces)), 0.35)


@cache
def blocks(sketcher):
    signatures = map(of_traces, TRACES) if sketcher is PhaseSteps else (replay.of_runs([run]) for run in RUNS)
    each = [Sketches.of(sketcher().sketch(own.traces), number) for number, own in enumerate(signatures)]
    return [Sketches.joined(each[start : start + 32]) for start in range(0, len(each), 32)]


def test_phase_steps_are_the_same_after_a_circular_shift_and_an_inversion():
    known, sketcher = of_traces(TRACES[0]), PhaseSteps()
    moved = replay.ReplaySignature(-np.roll(known.traces, 37, axis=-1), known.groups, 0.35)
    nearest = sketcher._nearest(sketcher._queries(moved), sketcher.sketch(known.traces), np.arange(4)) / sketcher._SCALE
    assert np.allclose(nearest.diagonal(), 1, atol=0.01) and nearest[~np.eye(4, dtype=bool)].max() < 0.35


@given(st.integers(0, 199), st.integers(-40, 40), st.floats(0, 0.5), st.integers(1, 4))
def test_a_copied_response_is_on_the_shortlist(number, shift, noise, copied):
    probe = np.random.default_rng(1000 + number).normal(size=TRACES[0].shape)
    probe[:copied] = noise * probe[:copied] - np.roll(TRACES[number], shift, axis=-1)[::-1][:copied]
    [shortlist] = PhaseSteps().shortlists([of_traces(probe)], blocks(PhaseSteps))
    assert number in shortlist and len(shortlist) <= 6


@given(st.integers(0, 59), st.integers(0, 128 * 45), st.integers(10, 60), st.floats(0, 0.3))
def test_an_excerpt_of_eeg_is_on_the_shortlist(number, start, seconds, noise):
    excerpt = RUNS[number][:, start : start + 128 * seconds]
    probe = replay.of_runs([excerpt + noise * np.random.default_rng(1000 + number).normal(size=excerpt.shape)])
    [shortlist] = PeakCodes().shortlists([probe], blocks(PeakCodes))
    assert number in shortlist and len(shortlist) == 4


def test_eeg_under_more_noise_than_signal_is_on_the_shortlist():
    for number, noise in enumerate(np.random.default_rng(2).normal(size=(20, *RUNS[0].shape))):
        probe = replay.of_runs([RUNS[number] + 1.5 * noise])
        assert replay.is_copy(probe, replay.of_runs([RUNS[number]]))
        assert number in PeakCodes().shortlists([probe], blocks(PeakCodes))[0]
