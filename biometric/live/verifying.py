"""Feeds a source's blocks to an attempt."""

from contextlib import suppress
from dataclasses import replace

from biometric.decision.results import Verification
from biometric.gallery.attempt import Attempt
from biometric.live.display import Display, evidence
from biometric.live.source import Source, SourceLostError
from biometric.preprocessing.pooling import BlockPool
from biometric.support import days
from biometric.support.errors import BiometricError


def decide(attempt: Attempt, source: Source, recorded: BlockPool, display: Display) -> Verification:
    """A source that fails, or Ctrl-C, gives `retry`. Blocks also go to `recorded`, even those that are refused."""
    if attempt.status.decision != "continue":
        return attempt.finish()
    try:
        for block in source:
            with suppress(BiometricError):
                recorded.add(block.session)
            if block.is_remainder:
                continue
            status = attempt.add(replace(block.session, date=days.today().isoformat()))
            display.block(block, status.blocks, status.noise_uv, evidence(status), status.record_next)
            if status.decision != "continue":
                return attempt.finish()
    except SourceLostError as error:
        return attempt.abandon(error.code, error.reason)
    except KeyboardInterrupt:
        return attempt.abandon("interrupted", "Interrupted before a decision.")
    return attempt.abandon()
