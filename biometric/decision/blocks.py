"""The sum of an attempt's blocks, and what its quality allows."""

from dataclasses import replace
from enum import Enum, auto

from biometric.decision.sample import Sample
from biometric.features.replay import ReplaySignature
from biometric.modalities import AnyModality
from biometric.preprocessing.pooling import BlockPool
from biometric.quality.gate import Gate, Quality
from biometric.values.conformed import ConformedSession
from biometric.values.session import Session

_MOST_BLOCKS = 400
_MOST_BORDERLINE_LOOKS = 12
"""In a row. Noise alone takes a sum just past a limit now and then, but does not keep it there."""
_BROKEN = {"flat", "clipped"}
"""Faults that the sum would hide."""


class Step(Enum):
    SCORE = auto()
    WAIT = auto()
    REFUSE = auto()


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
        self._borderline: dict[int, int] = {}
        """For the sum of so many blocks, how many looks in a row had been borderline."""

    def add(self, modality: AnyModality, block: Session) -> Quality | None:
        """Gives the verdict on a block that is broken, and otherwise None."""
        self.has_grown = False
        if block.recordings and not modality.time_locked:
            before = self._arriving.runs
            self._arriving.add(block)
            if (arrived := self._arriving.session) is None or self._arriving.runs == before:
                return None
            block = replace(arrived, recordings=arrived.recordings[before:])
        conformed = modality.conform(block)
        self.warnings = tuple(dict.fromkeys(self.warnings + conformed.notes))
        if modality.time_locked and _BROKEN & set((quality := modality.assess(conformed, Gate())).codes):
            return quality
        signature = modality.replay_signature(conformed)
        if any(modality.repeats(signature, earlier) for earlier in self.signatures):
            self.warnings = tuple(dict.fromkeys([*self.warnings, "A block that repeats an earlier one was left out."]))
        elif self.pool.add(conformed.session):
            self.signatures.append(signature)
            self._conformed.append(conformed)
            self.has_grown = True
        return None

    def probe(self, modality: AnyModality) -> Sample | None:
        """The sum, or None while too little has come."""
        session = self.pool.session
        return None if session is None else Sample(modality, modality.join(self._conformed, session))

    def is_full(self, probe: Sample) -> bool:
        return self.pool.blocks >= _MOST_BLOCKS or probe.modality.is_long(probe.conformed)

    def next_step(self, quality: Quality, is_last: bool) -> Step:
        """More sweeps mend noise. A named fault is refused at once, and a borderline one if it lasts."""
        blocks = len(self._conformed)
        borderline = self._borderline[blocks] = self._borderline.get(blocks - 1, 0) + 1 if quality.is_borderline else 0
        if quality:
            return Step.SCORE
        may_pass = set(quality.codes) == {"noisy"} or 0 < borderline < _MOST_BORDERLINE_LOOKS
        return Step.WAIT if may_pass and not is_last else Step.REFUSE
