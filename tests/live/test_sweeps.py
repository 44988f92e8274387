from dataclasses import replace

import numpy as np
import pytest

from biometric.live.source import SourceLostError
from biometric.live.stream import Chunk, StreamFormat, split_at_gaps
from biometric.live.sweeps import StreamAverager, Triggers
from biometric.live.windows import eeg_blocks
from biometric.preprocessing.averaging import Averaging, average
from biometric.values.session import Event, Recording

RATE_HZ = 4000
LAYOUT = StreamFormat("lsl:amp", RATE_HZ, ("Cz", "Trigger"), ("Trigger",), "Trigger")
HOW = Averaging({"a": ["1", "1"]}, band_hz=(100, 1000), sub_averages=1)
ONSETS = np.arange(500, 10 * RATE_HZ - 500, 500)
TIMES_S = np.arange(10 * RATE_HZ) / RATE_HZ


@pytest.fixture
def data():
    signal = np.vstack([np.random.default_rng(0).normal(size=len(TIMES_S)), np.zeros(len(TIMES_S))])
    signal[1, ONSETS[:, None] + np.arange(8)] = 1
    return signal


def stream(data, times_s=TIMES_S, warn=print, markers=()):
    def chunks():
        for start in range(0, len(times_s), 333):
            yield Chunk(data[:, start : start + 333], times_s[start : start + 333], [] if start else list(markers))
        raise SourceLostError("stalled", "It ended.", "")

    return split_at_gaps(chunks(), LAYOUT, warn)


def until_lost(source, code="stalled"):
    blocks = []
    with pytest.raises(SourceLostError) as raised:
        blocks.extend(source)
    assert raised.value.code == code
    return blocks


@pytest.mark.parametrize("markers", [False, True])
def test_blocks_hold_each_sweep_once_and_filtered_as_in_the_file(data, markers):
    how = replace(HOW, events={"a": ["1"]})
    chunks = stream(data, markers=[(onset / RATE_HZ, "1") for onset in ONSETS])
    blocks = until_lost(StreamAverager(chunks, LAYOUT, how, Triggers(markers=markers), 2))
    sweeps = np.diff([0, *(block.kept for block in blocks)])
    assert sweeps.sum() == len(ONSETS)
    whole, _ = average([Recording.of(data[:1], RATE_HZ, ["Cz"], events=[Event(n, "1") for n in ONSETS])], how)
    pooled = np.average([block.session.responses["a"].data for block in blocks], 0, sweeps)
    np.testing.assert_allclose(pooled, whole.responses["a"].data, atol=1e-9)


def test_polarities_go_on_alternating_across_blocks(data):
    data[0, ONSETS + 100] += 10 * (-1) ** np.arange(len(ONSETS))
    blocks = until_lost(StreamAverager(stream(data), LAYOUT, HOW, Triggers(), 1.125))
    assert all(block.session.responses["a"].spectral[0, 0, 100] > 2 for block in blocks)


def test_a_sweep_over_a_gap_is_left_out(data):
    kept, warnings = np.r_[:10_100, 10_400 : len(TIMES_S)], []
    blocks = until_lost(
        StreamAverager(stream(data[:, kept], TIMES_S[kept], warnings.append), LAYOUT, HOW, Triggers(), 2)
    )
    assert (blocks[-1].sweeps, blocks[-1].kept) == (len(ONSETS), len(ONSETS) - 1)
    assert "dropped samples" in warnings[0]


def test_heavy_loss_ends_the_stream(data):
    data[0, 4000:16_000] = np.nan
    until_lost(stream(data), "dropped")


def test_no_block_of_eeg_spans_a_gap(data):
    data[0, 4000] = np.nan
    (block,) = until_lost(eeg_blocks(stream(data), LAYOUT, (), 5))
    np.testing.assert_array_equal(block.session.recordings[0].read(), data[:1, 4001:24_001])
