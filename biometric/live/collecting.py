"""Pools a source's blocks until they make a session that is good enough to enrol."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from biometric.live.display import Display
from biometric.live.source import Block, Source, SourceLostError
from biometric.modalities import AnyModality, infer_modality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate, Quality
from biometric.support.errors import BiometricError
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

_TARGETS = {"pcc_time": 0.5, "clean_s": 60.0}
"""Well past the gate's limits: stopping at the first pass would enrol sessions that passed by luck."""
_MOST_BLOCKS = 400
_SAME_TRACE = 0.999


class Collector:
    """`stimuli` are those that the session needs. With None they are unknown, and only the source's end stops it."""

    def __init__(
        self, modality: AnyModality | None, spec: ProtocolSpec, gate: Gate, stimuli: Sequence[str] | None
    ) -> None:
        self._modality, self._spec, self._gate, self._stimuli = modality, spec, gate, stimuli
        self._blocks: list[Session] = []
        self.pool = BlockPool()

    def collect(self, source: Source, display: Display) -> None:
        """Until the session is good enough, shows a fault, or the source ends."""
        try:
            # Blocks that are left out count too, or a source that repeats itself would never end.
            for block in islice(source, _MOST_BLOCKS):
                if self._add(block.session, display) and self._is_done(block, display):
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

    def _is_done(self, block: Block, display: Display) -> bool:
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
        progress = _progress(quality)
        state = ", ".join(f"{name} {value:.2f} of {_TARGETS[name]:g}" for name, value in progress.items())
        is_whole = {name.casefold() for name in wanted} <= {name.casefold() for name in session.stimuli}
        is_whole &= all(len(response.data) > 1 for response in session.responses.values())
        if session.responses and not self._stimuli:
            is_whole &= self._stimuli is not None and not block.is_followed
        is_good = bool(quality) and bool(progress) and all(value >= _TARGETS[name] for name, value in progress.items())
        is_done = (is_whole and is_good) or bool(set(quality.codes) - {"noisy"})
        record_next = None if is_done else self.pool.record_next(wanted)
        display.block(block, self.pool.blocks, self.pool.noise_uv, state or "one sub-average", record_next)
        return is_done

    def session(self, source: str) -> Session | None:
        session = self.pool.session
        return session and replace(session, source=source)


def _progress(quality: Quality) -> dict[str, float]:
    """The mean over the stimuli of each measure that has a target."""
    taken = {
        name: [value for own in quality.stimuli.values() if (value := own.get(name)) is not None] for name in _TARGETS
    }
    return {name: float(np.mean(values)) for name, values in taken.items() if values}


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
