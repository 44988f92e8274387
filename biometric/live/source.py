"""What every live source gives, and how it fails."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from biometric.support.errors import BiometricError
from biometric.values.session import Session


@dataclass(frozen=True)
class Block:
    session: Session
    sweeps: int | None = None
    """How many the source has found so far, if it sees single sweeps."""
    kept: int | None = None
    is_followed: bool = False
    """Another export is already on its way."""
    is_remainder: bool = False
    """It is what was left when the source failed."""


class SourceLostError(BiometricError):
    """The source gives no more. `code` is `stalled` or `dropped`."""

    def __init__(self, code: str, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.code = code

    @property
    def reason(self) -> str:
        return f"{self} {self.hint[:1].upper()}{self.hint[1:]}"


class Source(Protocol):
    """Blocks come until the caller stops, or until a `SourceLostError`."""

    def __iter__(self) -> Iterator[Block]: ...
