"""What makes sessions comparable. A gallery has one protocol, for evoked responses or for EEG."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from biometric.support.errors import BiometricError, check_choice
from biometric.values.set_up import SetUp


@dataclass(frozen=True)
class EvokedProtocol:
    """Stimuli with their F0s (None where there is no steady one), channels, rate and window."""

    stimuli: tuple[str, ...]
    f0_hz: tuple[float | None, ...]
    channels: tuple[str, ...]
    rate_hz: float
    start_ms: float
    samples: int
    ffr: str = "envelope"
    """Or "spectral", or "both": which combination of the two polarities is matched."""
    set_up: SetUp | None = None
    """That of the first enrolment, if we averaged it."""
    has_slow_wave: bool | None = None
    """False if the enrolled sessions were high-passed near 100 Hz. None until they have been looked at."""

    @property
    def width(self) -> int:
        """The traces in one sub-average. The spectral FFR of each channel follows all the envelopes."""
        return len(self.channels) * (2 if self.ffr == "both" else 1)

    @property
    def duration_ms(self) -> float:
        return 1000 * self.samples / self.rate_hz

    @property
    def shared_f0_hz(self) -> float | None:
        return self.f0_hz[0] if len(set(self.f0_hz)) == 1 else None

    def only(self, stimuli: Sequence[str]) -> Self:
        return replace(self, stimuli=tuple(stimuli), f0_hz=tuple(self.f0_hz[self.stimuli.index(s)] for s in stimuli))

    def describe_f0(self) -> str:
        named = [f"{f0:g} Hz" if f0 else "none" for f0 in self.f0_hz]
        return named[0] if len(set(named)) == 1 else ", ".join(map(" ".join, zip(self.stimuli, named)))

    def to_json(self) -> dict[str, Any]:
        set_up = self.set_up.to_json() if self.set_up else None
        return asdict(self) | {"set_up": set_up, "recordings": False, "average_reference": None}

    def __str__(self) -> str:
        return (
            f"stimuli {', '.join(self.stimuli)}; F0 {self.describe_f0()}; {len(self.channels)} channel(s); "
            f"{self.duration_ms:.1f} ms at {self.rate_hz:g} Hz"
            + {"envelope": "", "spectral": "; spectral FFR", "both": "; envelope and spectral FFR"}[self.ffr]
            + ("; no slow wave" if self.has_slow_wave is False else "")
            + (f"; set-up: {self.set_up}" if self.set_up else "")
        )


@dataclass(frozen=True)
class EegProtocol:
    """Channels, and the rate and length of the windows that recordings are cut into."""

    channels: tuple[str, ...]
    rate_hz: float
    samples: int
    average_reference: bool | None = None
    """The recordings' channels sum to zero. None where that is unclear."""

    @property
    def window_s(self) -> float:
        return self.samples / self.rate_hz

    def to_json(self) -> dict[str, Any]:
        """Galleries and the JSON of `quality` have the same keys for both kinds of protocol."""
        unused = {"stimuli": ("eeg",), "f0_hz": (None,), "start_ms": 0.0, "ffr": "envelope"}
        return unused | asdict(self) | {"recordings": True}

    def __str__(self) -> str:
        return f"EEG; {len(self.channels)} channel(s); windows of {self.window_s:g} s at {self.rate_hz:g} Hz"


Protocol = EvokedProtocol | EegProtocol


def protocol_from_json(stored: Mapping[str, Any]) -> Protocol:
    kind = EegProtocol if stored["recordings"] else EvokedProtocol
    fields = _with_tuples({name: value for name, value in stored.items() if name in kind.__dataclass_fields__})
    if fields.get("set_up"):
        fields["set_up"] = SetUp.from_json(fields["set_up"])
    return kind(**fields)


@dataclass(frozen=True)
class ProtocolSpec:
    """What the user fixed about a protocol. The sessions supply the rest."""

    stimuli: tuple[str, ...] = ()
    f0_hz: float | None = None
    """None to estimate it, 0 for responses that have none."""
    ffr: str = "envelope"
    window_ms: tuple[float, float] | None = None
    levels: str = "rms"
    """Or "a-weighted": what is equal across the vowels."""
    duration_ms: float | None = None
    """The length of each sound. None for 100 ms."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        return cls(**_with_tuples(fields))

    def __post_init__(self) -> None:
        check_choice("kind of FFR", self.ffr, ("envelope", "spectral", "both"))
        check_choice("kind of levels", self.levels, ("rms", "a-weighted"))
        if self.duration_ms is not None and not 40 <= self.duration_ms <= 2000:
            raise BiometricError(f"A sound cannot last {self.duration_ms:g} ms.", "give 40 to 2000 ms.")
        if not isinstance(self.stimuli, tuple) or not all(isinstance(name, str) for name in self.stimuli):
            raise BiometricError("The stimuli must be a list of names.", 'write them as ["a", "oo"].')
        if self.window_ms is not None and not (
            len(self.window_ms) == 2 and 0 < self.window_ms[1] - self.window_ms[0] <= 2500
        ):
            raise BiometricError("The window is empty or over 2.5 s.", "give its start and end in ms.")
        if self.f0_hz and not 40 <= self.f0_hz <= 2000:
            raise BiometricError(f"An F0 of {self.f0_hz:g} Hz is out of range.", "give 40 to 2000 Hz, or 0 for none.")


def _with_tuples(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
