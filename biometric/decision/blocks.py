"""The sum of an attempt's blocks."""

from biometric.decision.sample import Sample
from biometric.features.replay import ReplaySignature
from biometric.modalities import AnyModality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate, Quality
from biometric.support.limits import VISIT_BYTES
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session

_MOST_BLOCKS = 400
_USUAL_BLOCK_MINUTES = 0.25
"""Of a block with every stimulus, if it does not say how many sweeps it has."""
_SESSION_MINUTES = 24
_BROKEN = {"flat", "clipped"}
"""Faults that the sum would hide."""


class BlockSum:
    def __init__(self, modality: AnyModality) -> None:
        self.pool = BlockPool(shortest_run_s=0)
        self.signatures: list[ReplaySignature] = []
        self.has_grown = False
        """Whether the last block added evidence."""
        self.warnings: tuple[str, ...] = ()
        self._arriving = BlockPool(modality.protocol.samples / modality.protocol.rate_hz)
        """Joins short blocks of EEG until they make a window."""
        self._conformed: list[ConformedSession] = []
        """Only of EEG, which has no sum."""
        self.minutes = 0.0
        """About how long the responses took to record."""

    def add(self, modality: AnyModality, block: Session) -> Quality | None:
        """Gives the verdict on a block that is broken, and otherwise None."""
        self.has_grown = False
        if block.recordings and not modality.time_locked:
            self._arriving.add(block)
            if not (arrived := self._arriving.take_runs()):
                return None
            block = Session(source="the blocks", recordings=arrived)
        conformed = modality.conform(block)
        self.warnings = tuple(dict.fromkeys(self.warnings + conformed.notes))
        if modality.time_locked and _BROKEN & set((quality := modality.assess(conformed, Gate())).codes):
            return quality
        signature = modality.replay_signature(conformed)
        if any(modality.repeats(signature, earlier) for earlier in self.signatures):
            self.warnings = tuple(dict.fromkeys([*self.warnings, "A block that repeats an earlier one was left out."]))
        elif self.pool.add(conformed.session):
            self.signatures.append(signature)
            if not modality.time_locked:
                self._conformed.append(conformed)
            self.minutes += _minutes(modality, block)
            self.has_grown = True
        return None

    def probe(self, modality: AnyModality) -> Sample | None:
        """The sum, or None while too little has come."""
        session = self.pool.session
        return None if session is None else Sample(modality, modality.join(self._conformed, session))

    def is_full(self, probe: Sample) -> bool:
        is_long = round(self.minutes, 3) >= _SESSION_MINUTES or probe.modality.is_long(probe.conformed)
        return is_long or self.pool.blocks >= _MOST_BLOCKS or self._is_large()

    def release_if_large(self) -> None:
        """Call it after the last look. It leaves no sum."""
        if self._is_large():
            self.pool, self._conformed, self.signatures = BlockPool(), [], []

    def _is_large(self) -> bool:
        return self.pool.nbytes + sum(signature.traces.nbytes for signature in self.signatures) > VISIT_BYTES


def _minutes(modality: AnyModality, block: Session) -> float:
    if block.sweeps:
        return block.recorded_s / 60
    return _USUAL_BLOCK_MINUTES * len(block.stimuli) / max(len(modality.stimuli), 1)
