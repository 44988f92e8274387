from types import SimpleNamespace

import numpy as np
import pytest

from biometric import BiometricError
from biometric.live import collecting
from biometric.live.display import Display
from biometric.live.source import Block
from biometric.modalities.eeg import Eeg
from biometric.quality.gate import Gate
from biometric.simulation.short_probes import split_session
from biometric.values.protocol import EegProtocol, ProtocolSpec
from biometric.values.session import Recording, Session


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


def test_a_block_that_does_not_fit_spoils_no_other():
    def block(seed, channels):
        noise = 10 * np.random.default_rng(seed).normal(size=(2, 128 * 10))
        return Block(Session(recordings=(Recording.of(noise, 128, channels),)))

    collector = collecting.Collector(Eeg(EegProtocol(("C3", "C4"), 128, 640)), ProtocolSpec(), Gate(), None, 0.7)
    with pytest.raises(BiometricError, match="C3"):
        collector.add(block(0, ["O1", "O2"]), 10, print)
    assert collector.add(block(1, ["C3", "C4"]), 10, print) and collector.pool.blocks == 1
