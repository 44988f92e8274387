"""Faulty time stamps and units, on plain arrays."""

import numpy as np
import pytest

from biometric.live.scaling import Scaling
from biometric.live.source import SourceLostError
from biometric.live.stream import Chunk, StreamFormat, split_at_gaps
from biometric.live.windows import eeg_blocks
from biometric.support.errors import BiometricError

LAYOUT = StreamFormat("lsl:amp", 200, ("C3", "C4", "O1", "O2"))
N = np.arange(40 * 200)
EXACT_S = 1000 + N / 200
DATA = np.random.default_rng(0).normal(0, 5, (4, len(N))) + 10 * np.sin(2 * np.pi * 10 * EXACT_S)
DELAYS_S = np.random.default_rng(1).uniform(0, 0.03, len(N))


def split(stamps_s, data=DATA, warn=print, markers_s=None):
    chunks = [
        Chunk(data[:, n : n + 10], stamps_s[n : n + 10], [] if markers_s is None else [(markers_s[n], "1")])
        for n in range(0, len(stamps_s), 10)
    ]
    return split_at_gaps(chunks, LAYOUT, warn)


def bunched(size):
    return 1000 + (N // size * size + size - 1) / 200


def joined(chunks):
    chunks = list(chunks)
    gaps = sum(chunk.follows_gap for chunk in chunks)
    return np.hstack([chunk.data for chunk in chunks]), np.hstack([chunk.times_s for chunk in chunks]), gaps


@pytest.mark.parametrize(
    "stamps_s",
    [
        EXACT_S + 0.06 * (N % 800 // 10 == 40),
        EXACT_S + 0.3 * (N % 800 // 100 == 5),
        EXACT_S + DELAYS_S[N // 10],
        bunched(100),
        bunched(100) + DELAYS_S[N // 100],
        bunched(400),
        np.where(N // 1000 == 3, bunched(1000), EXACT_S),
        np.ceil(EXACT_S * 64) / 64,
        1000 + N / 199.9,
        1000 + N / 200.1,
    ],
)
def test_late_and_bunched_stamps_lose_nothing(stamps_s):
    blocks = eeg_blocks(split(stamps_s), LAYOUT, (), 5)
    np.testing.assert_array_equal(np.hstack([block.session.recordings[0].read() for block in blocks]), DATA)


def test_bunched_stamps_are_smoothed_and_named_beside_markers():
    warnings = []
    _, times_s, _ = joined(split(bunched(6)[:6000], warn=warnings.append, markers_s=EXACT_S))
    np.testing.assert_allclose(times_s, EXACT_S[:6000], rtol=0, atol=1e-9)
    assert "bunched" in warnings[0]


@pytest.mark.parametrize("true_hz", [50, 100, 160, 190, 210, 250, 400, 1000])
def test_a_wrong_rate_is_named_before_any_block(true_hz):
    with pytest.raises(BiometricError, match=f"200 Hz.* {true_hz} Hz"):
        next(eeg_blocks(split(1000 + N / true_hz), LAYOUT, (), 5))


def test_many_small_gaps_add_up():
    with pytest.raises(SourceLostError, match=r"4[23]%") as raised:
        list(split(EXACT_S[N % 14 < 8], DATA[:, N % 14 < 8]))
    assert raised.value.code == "dropped"


def test_rare_small_gaps_are_found_and_cannot_make_eeg_wait_for_ever():
    kept = N % 800 != 799
    _, times_s, gaps = joined(split(EXACT_S[kept], DATA[:, kept]))
    np.testing.assert_allclose(times_s, EXACT_S[kept], rtol=0, atol=1e-9)
    assert gaps == 9
    with pytest.raises(SourceLostError, match="no unbroken 5 s"):
        next(eeg_blocks(split(EXACT_S[kept], DATA[:, kept]), LAYOUT, (), 5))


@pytest.mark.parametrize("sent", [np.repeat(N, 2), np.tile(N.reshape(-1, 20), 2).ravel(), np.r_[:3000, 2800 : len(N)]])
def test_repeats_are_left_out(sent):
    data, _, gaps = joined(split(EXACT_S[sent], DATA[:, sent]))
    np.testing.assert_array_equal(data, DATA)
    assert gaps == 0


@pytest.mark.parametrize(("sent", "is_noted"), [(N, False), (N % 200, True), (N // 100 * 50 + N % 50, True)])
def test_repeats_with_new_stamps_are_noted(sent, is_noted):
    block = next(eeg_blocks(split(EXACT_S, DATA[:, sent].round()), LAYOUT, (), 5))
    assert any("repeats" in note for note in block.session.notes) == is_noted


def test_a_clock_that_is_set_back_makes_one_gap():
    data, _, gaps = joined(split(EXACT_S - 500 * (N >= 3000)))
    assert gaps == 1
    assert data.shape[1] > len(N) - 100


def test_stamps_that_stand_still_end_the_stream():
    with pytest.raises(SourceLostError, match="do not advance"):
        next(split(np.full(len(N), 5.0)))


@pytest.mark.parametrize("offset_s", [1.7e9, -1.7e9, 20])
def test_markers_on_another_clock_are_named_within_seconds(offset_s):
    with pytest.raises(BiometricError, match=r"clocks .* differ"):
        list(split(EXACT_S[:600] + offset_s, markers_s=EXACT_S))


def scaled(factor, unit, override=None):
    chunks = [Chunk(factor * DATA[:, n : n + 5], EXACT_S[n : n + 5]) for n in range(0, 100, 5)]
    return joined(Scaling(LAYOUT, [unit] * 4, [], override, print).apply(chunks))[0]


@pytest.mark.parametrize("case", [(1, ""), (1e-6, ""), (1e-3, "millivolts"), (1e-6, "0"), (1, "V", "uV")])
def test_values_become_microvolts(case):
    np.testing.assert_allclose(scaled(*case), DATA[:, :100])


@pytest.mark.parametrize("case", [(1, "volts"), (1e-6, "microvolts"), (1e-6, "counts")])
def test_an_implausible_unit_is_refused(case):
    with pytest.raises(BiometricError, match="cannot be right"):
        scaled(*case)
