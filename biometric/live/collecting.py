"""Pools a source's blocks until they make a session that is good enough to enrol."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from biometric.decision.enrolment_length import WHOLE_SESSION_S, enrolment_progress
from biometric.live.display import Display
from biometric.live.source import Block, Source, SourceLostError
from biometric.modalities import AnyModality, infer_modality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate
from biometric.support.errors import BiometricError
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

_MOST_BLOCKS = 400
_SAME_TRACE = 0.999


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
        self._modality, self._spec, self._gate, self._stimuli = modality, spec, gate, stimuli
        self._blocks: list[Session] = []
        self.pool = BlockPool()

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
                if self._add(block.session, display) and self._is_done(block, recorded_s, display):
                    return
        except SourceLostError as error:
            if self.pool.session is None:
                raise
            display.warn(error.reason)

    def _add(self, block: Session, display: Display) -> bool:
        for note in block.notes:
            display.warn(note)
        # With no protocol to hold it against, a half-written export shows only when the whole one comes.
        whole = [earlier for earlier in self._blocks if not _is_part_of(earlier, block)]
        if len(whole) < len(self._blocks):
            self._blocks, self.pool = whole, BlockPool()
            for earlier in whole:
                self.pool.add(earlier)
        try:
            is_new = not any(_repeats(block, earlier) for earlier in whole) and self.pool.add(block)
        except BiometricError as error:
            display.warn(f"{error} It was left out.")
            return False
        if is_new:
            self._blocks.append(block)
        else:
            display.warn("A block that repeats an earlier one was left out.")
        return is_new

    def _is_done(self, block: Block, recorded_s: float, display: Display) -> bool:
        if (session := self.pool.session) is None:
            return False
        try:
            modality = self._modality or infer_modality([session], self._spec)
            quality = modality.assess(modality.conform(session), self._gate)
        except BiometricError as error:
            if self._modality:
                raise
            display.warn(str(error))
            return False
        wanted = self._stimuli or session.stimuli
        is_whole = {name.casefold() for name in wanted} <= {name.casefold() for name in session.stimuli}
        is_whole &= all(len(response.data) > 1 for response in session.responses.values())
        if session.responses and not self._stimuli:
            is_whole &= self._stimuli is not None and not block.is_followed
        progress = enrolment_progress(quality, recorded_s, is_whole, self._repeatability)
        record_next = None if progress.is_done else self.pool.record_next(wanted)
        display.block(block, self.pool.blocks, self.pool.noise_uv, f"{progress.share:.0%} done", record_next)
        return progress.is_done

    def session(self, source: str) -> Session | None:
        session = self.pool.session
        return session and replace(session, source=source)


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
