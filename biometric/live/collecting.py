"""Pools a source's blocks until they make a session that is good enough to enrol."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from biometric.decision.enrolment_length import WHOLE_SESSION_S, Progress, enrolment_progress
from biometric.live.display import Display
from biometric.live.source import Block, Source, SourceLostError
from biometric.modalities import AnyModality, infer_modality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate
from biometric.support.errors import BiometricError
from biometric.support.limits import VISIT_BYTES
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

_MOST_BLOCKS = 400
_SAME_TRACE = 0.999
Warn = Callable[[str], None]


class Collector:
    """`stimuli` are those that the session needs. With None they are unknown, and only the source's end stops it."""

    def __init__(
        self,
        modality: AnyModality | None,
        spec: ProtocolSpec,
        gate: Gate,
        stimuli: Sequence[str] | None,
        repeatability: float,
    ) -> None:
        self._repeatability = repeatability
        self.modality, self._spec, self._gate, self._stimuli = modality, spec, gate, stimuli
        self._blocks: list[Session] = []
        self.pool = BlockPool()
        self.record_next: str | None = None

    def collect(self, source: Source, display: Display, block_s: float | None) -> None:
        """Until the session is long enough, shows a fault, or the source ends.

        Exports do not say how long they took. So with no `block_s`, the time since the first one stands in for that.
        """
        # Blocks that are left out count too, or a source that repeats itself would never end.
        most = _MOST_BLOCKS + (round(WHOLE_SESSION_S / block_s) if block_s else 0)
        started = None
        try:
            for count, block in enumerate(islice(source, most), 1):
                started = started or time.monotonic()
                recorded_s = count * block_s if block_s else time.monotonic() - started
                if progress := self.add(block, recorded_s, display.warn):
                    state = f"{progress.share:.0%} done"
                    display.block(block, self.pool.blocks, self.pool.noise_uv, state, self.record_next)
                    if progress.is_done:
                        return
        except SourceLostError as error:
            if self.pool.session is None:
                raise
            display.warn(error.reason)

    def add(self, block: Block, recorded_s: float, warn: Warn) -> Progress | None:
        """None if the block was left out, or too little has come to judge. `recorded_s` includes this block."""
        if not self._pool(block.session, warn):
            return None
        if len(self._blocks) >= _MOST_BLOCKS or sum(own.nbytes for own in self._blocks) > VISIT_BYTES:
            return Progress(True, 1.0)
        try:
            return self._progress(block, recorded_s, warn)
        except BiometricError:
            self._keep_only(self._blocks[:-1])  # A block that does not fit must not spoil the others.
            raise

    def _keep_only(self, blocks: list[Session]) -> None:
        self._blocks, self.pool = blocks, BlockPool()
        for block in blocks:
            self.pool.add(block)

    def _pool(self, block: Session, warn: Warn) -> bool:
        for note in block.notes:
            warn(note)
        # With no protocol to hold it against, a half-written export shows only when the whole one comes.
        whole = [earlier for earlier in self._blocks if not _is_part_of(earlier, block)]
        if len(whole) < len(self._blocks):
            self._keep_only(whole)
        try:
            is_new = not any(_repeats(block, earlier) for earlier in whole) and self.pool.add(block)
        except BiometricError as error:
            warn(f"{error} It was left out.")
            return False
        if is_new:
            self._blocks.append(block)
        else:
            warn("A block that repeats an earlier one was left out.")
        return is_new

    def _progress(self, block: Block, recorded_s: float, warn: Warn) -> Progress | None:
        if (session := self.pool.session) is None:
            return None
        try:
            modality = self.modality or infer_modality([session], self._spec)
            quality = modality.assess(modality.conform(session), self._gate)
        except BiometricError as error:
            if self.modality:
                raise
            warn(str(error))
            return None
        wanted = self._stimuli or session.stimuli
        is_whole = {name.casefold() for name in wanted} <= {name.casefold() for name in session.stimuli}
        is_whole &= all(len(response.data) > 1 for response in session.responses.values())
        if session.responses and not self._stimuli:
            is_whole &= self._stimuli is not None and not block.is_followed
        progress = enrolment_progress(quality, recorded_s, is_whole, self._repeatability)
        self.record_next = None if progress.is_done else self.pool.record_next(wanted)
        return progress

    def session(self, source: str) -> Session | None:
        session = self.pool.session
        blocks = tuple(block for block in self._blocks if block.responses)
        return session and replace(session, source=source, blocks=blocks)


def _is_part_of(earlier: Session, block: Session) -> bool:
    return earlier.source == block.source and any(
        name in earlier.responses and earlier.responses[name].samples < response.samples
        for name, response in block.responses.items()
    )


def _repeats(block: Session, earlier: Session) -> bool:
    """Up to rounding and gain. An average that is exported twice would pass for two that agree perfectly."""
    for name, response in block.responses.items():
        other = earlier.responses.get(name)
        if other and other.data.shape == response.data.shape:
            x, y = ((data - data.mean(-1, keepdims=True)).ravel() for data in (response.data, other.data))
            if x @ y > _SAME_TRACE * np.linalg.norm(x) * np.linalg.norm(y):
                return True
    return False
