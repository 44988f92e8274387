"""What a gallery asks of a session, so that one can be read, averaged and judged before it is handed over."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from biometric.modalities import AnyModality, modality_of
from biometric.quality.gate import Gate
from biometric.readers.raw import Expected
from biometric.values.protocol import ProtocolSpec, protocol_from_json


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

    def to_json(self) -> dict[str, Any]:
        protocol = self.protocol.to_json() if self.protocol else None
        return {"gate": asdict(self.gate), "spec": asdict(self.spec), "protocol": protocol}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        protocol = protocol_from_json(fields["protocol"]) if fields["protocol"] else None
        return cls(protocol, ProtocolSpec.from_json(fields["spec"]), Gate(**fields["gate"]))
