"""What a gallery asks of a session, so that one can be read, averaged and judged before it is handed over."""

from dataclasses import dataclass, field

from biometric.modalities import AnyModality, modality_of
from biometric.quality.gate import Gate
from biometric.readers.raw import Expected


@dataclass(frozen=True)
class Requirements(Expected):
    gate: Gate = field(default_factory=Gate)

    @property
    def modality(self) -> AnyModality | None:
        """None until a first session has fixed the protocol."""
        return modality_of(self.protocol) if self.protocol else None

    @property
    def stimuli(self) -> tuple[str, ...]:
        return self.modality.stimuli if self.modality else self.spec.stimuli
