"""The values that everything passes around."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from numpy.typing import NDArray

from biometric.errors import BiometricError

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Response:
    """The averaged waveform for one stimulus, in µV, shaped (sub-averages, channels, samples)."""

    data: Array
    rate_hz: float
    start_ms: float = 0.0
    channels: tuple[str, ...] = ("1",)
    source: str = ""
    spectral: Array | None = None
    """Half the difference of the two polarities, where the file has them. `data` is then their mean."""
    sources: tuple[str, ...] = ()
    """Each sub-average's file, where they come from several."""

    def __post_init__(self) -> None:
        check_signal(self.data, self.rate_hz, self.source)

    @property
    def files(self) -> tuple[str, ...]:
        return self.sources or (self.source,) * len(self.data)

    @property
    def samples(self) -> int:
        return self.data.shape[-1]

    @property
    def duration_ms(self) -> float:
        return 1000 * self.samples / self.rate_hz


@dataclass(frozen=True, eq=False)
class Session:
    """What one person gave in one visit."""

    responses: Mapping[str, Response] = field(default_factory=dict)
    source: str = "the session"
    notes: tuple[str, ...] = ()
    restricted: bool = False
    """Stimuli were left out on purpose, so their absence is no error."""

    def only(self, stimuli: Sequence[str]) -> Self:
        """The session with just these stimuli; with none named, all of it."""
        if not stimuli:
            return self
        wanted = {name.casefold() for name in stimuli}
        kept = {name: response for name, response in self.responses.items() if name.casefold() in wanted}
        check_present(stimuli, list(self.responses), self.source)
        return replace(self, responses=kept, restricted=True)


def check_present(wanted: Sequence[str], found: Sequence[str], source: str) -> None:
    if missing := [name for name in wanted if name.casefold() not in map(str.casefold, found)]:
        raise BiometricError(
            f"{source} has no stimulus {', '.join(missing)}; it has {', '.join(found) or 'none'}.",
            "check --stimulus; a file's stem names its stimulus, as in a.csv.",
        )


def check_signal(data: Array, rate_hz: float, source: str) -> None:
    where = source or "The signal"
    if not 0 < rate_hz < 1e7:
        raise BiometricError(f"{where} has a rate of {rate_hz:g} Hz.", "give the true rate with --rate.")
    if data.ndim != 3 or not data.size:
        raise BiometricError(f"{where} holds no samples.", "export it again.")
    # The bound keeps every square and sum of squares finite in 32 bits.
    if not (data.min() > -1e12 and data.max() < 1e12):
        raise BiometricError(f"{where} holds NaN, infinite or absurdly large values.", "export it again.")
