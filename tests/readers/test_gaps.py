import numpy as np
import pytest

from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file
from biometric.readers.parsing import timing

KEPT = np.delete(np.arange(3000), np.s_[1200:1236])


@pytest.mark.parametrize("burst", [1, 12])
def test_jitter_is_no_gap_but_lost_packets_are(burst):
    times_s = (np.arange(3000) // burst * burst + np.random.default_rng(0).uniform(0, 2, 3000)) / 256
    assert not timing.find_gaps(times_s, 1 / 256)
    assert list(timing.find_gaps(times_s[KEPT], 1 / 256)) == [1200]


@pytest.mark.parametrize("period", [128, 201, 256])
def test_a_counter_that_wraps_shows_what_was_lost(period):
    assert timing.counter_gaps(KEPT % period) == {1200: 36}


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6])
@pytest.mark.parametrize("captions", ["time,C3,C4,O1,O2", "timestamps,TP9,AF7,AF8,TP10"])
def test_a_gap_is_a_break_in_any_unit(tmp_path, captions, per_second):
    path = tmp_path / "a.csv"
    path.write_text(captions + "".join(f"\n{per_second * n / 256:.6f},1.5,2,3,4" for n in KEPT))
    contents = read_file(path, ReadOptions())
    recording = contents.records[0].signal
    assert (recording.rate_hz, recording.breaks) == (256, (1200,))
    assert "0.141 s" in contents.notes[-1]
