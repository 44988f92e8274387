from types import SimpleNamespace

import pytest

from biometric.live import collecting
from biometric.live.display import Display
from biometric.live.source import Block
from biometric.quality.gate import Gate
from biometric.simulation.short_probes import split_session
from biometric.values.protocol import ProtocolSpec


@pytest.mark.parametrize(("block_s", "blocks"), [(240, 6), (None, 5)])
def test_a_weak_response_is_recorded_for_24_minutes(visit, monkeypatch, block_s, blocks):
    """A block arrives every six minutes, which counts only where its own length is unknown."""
    session, clock = visit(20, noise=20), SimpleNamespace(now=1)
    monkeypatch.setattr(collecting, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def source():
        for block in split_session(session, 16):
            clock.now += 360
            yield Block(block)

    collector = collecting.Collector(None, ProtocolSpec(), Gate(), session.stimuli, 0.7)
    collector.collect(source(), Display(str), block_s)
    assert collector.pool.blocks == blocks
