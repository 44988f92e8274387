"""The gallery's own state and each person's, as they are stored."""

import secrets
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from biometric.gallery.attempts import Attempts
from biometric.protocol import Protocol, ProtocolSpec
from biometric.quality.gate import Gate


def new_version() -> str:
    """Random, not counted, so that a cache filled in a transaction that was rolled back can never look current."""
    return secrets.token_hex(8)


@dataclass
class State:
    matcher: str
    fmr: float
    gate: Gate
    spec: ProtocolSpec
    """Stored as `wishes`."""
    protocol: Protocol | None = None
    """Set by the first enrolment."""
    built_by: str = ""
    """The matcher and revision that made the cached templates."""
    people: int = 0
    next_slot: int = 0
    cohort: list[str] = field(default_factory=list)
    """The enrolled people whom models learn from."""
    background: list[str] = field(default_factory=list)
    """The people of `calibrate`, who come before them."""
    cohort_version: str = field(default_factory=new_version)
    roster_changes: list[tuple[str, int]] = field(default_factory=list)
    """The latest changes to the roster, as (version, block), so that other processes reload only those blocks."""
    suspended: list[str] = field(default_factory=list)
    recovery: bool = False
    """Whether the file should have a recovery slot."""
    tokens: list[dict[str, str]] = field(default_factory=list)
    """For each: `id`, `role`, `name`, `created`, and `digest`, the token's SHA-256."""
    log_length: int = 0
    log_head: str = ""
    """The hash of the newest log entry, so that the log cannot lose its end unnoticed."""

    def to_json(self) -> dict[str, Any]:
        fields = vars(self) | {"gate": asdict(self.gate), "wishes": asdict(self.spec)}
        fields["protocol"] = asdict(self.protocol) if self.protocol else None
        del fields["spec"]
        return fields

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        protocol = fields["protocol"] and Protocol.from_json(fields["protocol"])
        fields = fields | {"gate": Gate(**fields["gate"]), "protocol": protocol}
        fields["spec"] = ProtocolSpec.from_json(fields.pop("wishes"))
        return cls(**fields)


@dataclass
class Person:
    subject: str
    slot: int
    """The person's place in the roster. It is never given to anyone else."""
    sessions: list[dict[str, Any]] = field(default_factory=list)
    """For each: `number`, `enrolled` (a UTC time), `passed` and `quality`."""
    next_session: int = 1
    fingerprints: int = 0
    """How many accepted probes have left one."""
    attempts: Attempts = field(default_factory=Attempts)
    origins: dict[str, int] = field(default_factory=dict)
    """For sessions enrolled in bulk: a digest of their files, and their number."""

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"attempts": vars(self.attempts)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        fields = fields | {"attempts": Attempts(**fields["attempts"])}
        return cls(**fields)
