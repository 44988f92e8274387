"""A gallery that says what it expects, so that blocks can be judged before they are handed to it."""

from dataclasses import dataclass

from biometric.gallery import Gallery
from biometric.modalities import AnyModality
from biometric.quality.gate import Gate
from biometric.values.protocol import ProtocolSpec


@dataclass(frozen=True)
class Requirements:
    modality: AnyModality | None
    """None until a first session has fixed the protocol."""
    spec: ProtocolSpec
    gate: Gate

    @property
    def stimuli(self) -> tuple[str, ...]:
        return self.modality.stimuli if self.modality else self.spec.stimuli


class LiveGallery(Gallery):
    def requirements(self) -> Requirements:
        with self._transaction():
            state = self._repository.state
            return Requirements(self._repository.modality if state.protocol else None, state.spec, state.gate)
