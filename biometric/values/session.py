"""The values that everything passes around."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from biometric.support import limits
from biometric.support.display import html_table
from biometric.support.errors import BiometricError, check_choice, require
from biometric.support.hints import option
from biometric.values.set_up import SetUp

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Array = NDArray[Any]
_PLOTTED_S = 10
_MOST_NAMES = 6
_SWEEP_S = 0.1213
"""The FFR study's."""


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
    auxiliary: tuple[str, ...] = ()
    """The channels that the file itself says are no EEG."""
    whole: "Response | None" = None
    """The signal as it was before such channels were left out, if any were."""
    date: str | None = None
    """The day on which it was recorded, as YYYY-MM-DD, if its file says."""

    def __post_init__(self) -> None:
        _check_layout(self.rate_hz, self.channels, self.data.size, self.source)
        _check_values(self.data, self.source)
        _check_values(np.array(self.start_ms), self.source)

    def with_channels(self, places: Sequence[int]) -> Self:
        spectral = None if self.spectral is None else self.spectral[:, places]
        return replace(
            self, data=self.data[:, places], channels=tuple(self.channels[p] for p in places), spectral=spectral
        )

    @property
    def files(self) -> tuple[str, ...]:
        return self.sources or (self.source,) * len(self.data)

    @property
    def samples(self) -> int:
        return self.data.shape[-1]

    @property
    def duration_ms(self) -> float:
        return 1000 * self.samples / self.rate_hz


class Event(NamedTuple):
    sample: int
    code: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Continuous or epoched EEG. Samples and events are fetched when asked for, so a long file can go in blocks."""

    fetch: Callable[[int, int], Array]
    samples: int
    rate_hz: float
    channels: tuple[str, ...]
    source: str = ""
    find_events: Callable[[], Sequence[Event]] = tuple
    breaks: tuple[int, ...] = ()
    """The samples that do not follow the one before in time. Epochs are laid end to end, with breaks between."""
    epoch_samples: int | None = None
    first_sample: int = 0
    """What a separate file of events calls the first sample."""
    auxiliary: tuple[str, ...] = ()
    """The channels that the file itself says are no EEG."""
    whole: "Recording | None" = None
    """The signal as it was before such channels were left out, if any were."""
    bad_spans: tuple[range, ...] = ()
    """The samples that the file marks as bad."""
    date: str | None = None
    """The day on which it was recorded, as YYYY-MM-DD, if its file says."""

    def __post_init__(self) -> None:
        _check_layout(self.rate_hz, self.channels, self.samples, self.source)

    @classmethod
    def of(
        cls,
        data: Array,
        rate_hz: float,
        channels: Sequence[str],
        source: str = "",
        events: Sequence[Event] = (),
        breaks: Sequence[int] = (),
    ) -> Self:
        """From µV shaped (channels, samples)."""
        return cls(
            lambda a, b: data[:, a:b], data.shape[1], rate_hz, tuple(channels), source, lambda: events, tuple(breaks)
        )

    @cached_property
    def events(self) -> Sequence[Event]:
        return self.find_events()

    @property
    def segments(self) -> list[range]:
        return [range(*ends) for ends in pairwise((0, *self.breaks, self.samples))]

    def is_marked_bad(self, start: int, stop: int) -> bool:
        """Whether any of these samples is."""
        return any(span.start < stop and start < span.stop for span in self.bad_spans)

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """µV shaped (channels, samples)."""
        stop = self.samples if stop is None else stop
        limits.check("values", len(self.channels) * (stop - start), limits.VALUES, self.source)
        _check_values(data := self.fetch(start, stop), self.source)
        return data

    def with_channels(self, places: Sequence[int]) -> Self:
        return replace(
            self, fetch=lambda a, b: self.fetch(a, b)[places,], channels=tuple(self.channels[p] for p in places)
        )

    def loaded(self) -> Self:
        """In memory, with no further need of its file, so that it can pass between processes."""
        data = self.read().astype(np.float32)
        whole = self.whole and replace(self.whole, find_events=tuple).loaded()
        return replace(self, fetch=partial(_columns, data), find_events=partial(list, self.events), whole=whole)


@dataclass(frozen=True, eq=False, repr=False)
class Session:
    """What one person gave in one visit: a response for each stimulus, or the runs of a recording."""

    responses: Mapping[str, Response] = field(default_factory=dict)
    source: str = "the session"
    notes: tuple[str, ...] = ()
    restricted: bool = False
    """Stimuli were left out on purpose, so their absence is no error."""
    recordings: tuple[Recording, ...] = ()
    unnamed: bool = False
    """Its one response came as a bare value, with no file to name its stimulus."""
    set_up: SetUp | None = None
    """Known only if we averaged it."""
    sweeps: int | None = None
    """How many sounds were played for it, if we have just averaged it."""
    date: str | None = None
    """The day on which it was recorded, as YYYY-MM-DD, if its files say."""
    blocks: tuple["Session", ...] = ()
    """The short averages that it was pooled from, if we have just done that."""

    @property
    def stimuli(self) -> tuple[str, ...]:
        return tuple(self.responses)

    @property
    def recorded_s(self) -> float:
        """About how long it took to record. Zero for exported averages, which do not say."""
        return (self.sweeps or 0) * _SWEEP_S + sum(run.samples / run.rate_hz for run in self.recordings)

    @property
    def nbytes(self) -> int:
        """About what its signals take in memory, in 32 bits."""
        values = sum(
            response.data.size * (1 if response.spectral is None else 2) for response in self.responses.values()
        )
        return 4 * (values + sum(run.samples * len((run.whole or run).channels) for run in self.recordings))

    def loaded(self) -> Self:
        """With its recordings in memory."""
        return replace(self, recordings=tuple(run.loaded() for run in self.recordings))

    def renamed(self, stimuli: Sequence[str]) -> Self:
        return replace(self, responses=dict(zip(stimuli, self.responses.values(), strict=True)))

    def only(self, stimuli: Sequence[str]) -> Self:
        """The session with just these stimuli; with none named, all of it."""
        if not stimuli:
            return self
        wanted = {name.casefold() for name in stimuli}
        kept = {name: response for name, response in self.responses.items() if name.casefold() in wanted}
        check_present(stimuli, list(self.responses), self.source)
        return replace(self, responses=kept, restricted=True)

    def arrays(self, ffr: str = "envelope") -> dict[str, Array]:
        """Copies in µV: (sub-averages, channels, samples) by stimulus, or (channels, samples) for run1, run2, ….

        `ffr="spectral"` gives half the difference of the two polarities, in place of their mean.
        """
        check_choice("kind of FFR", ffr, ("envelope", "spectral") if self.responses else ("envelope",))
        found = {f"run{number}": np.array(run.read(), float) for number, run in enumerate(self.recordings, 1)}
        for name, response in self.responses.items():
            data = response.data if ffr == "envelope" else response.spectral
            if data is None:
                raise BiometricError(f"{self.source} has no spectral FFR for {name}.", "export both polarities.")
            found[name] = np.array(data, float)
        return found

    def to_mne(self, ffr: str = "envelope") -> list[Any]:
        """MNE objects in volts, which `read_session` reads back.

        Each sub-average is an Evoked with its stimulus as `comment`.
        Each run is a Raw with its events and breaks as annotations.
        """
        require("eeg", "mne")
        from biometric.values.mne_export import to_evoked, to_raw

        arrays = self.arrays(ffr)
        if self.recordings:
            runs = zip(self.recordings, arrays.values())
            return [to_raw(data, run.rate_hz, run.channels, run.events, run.breaks) for run, data in runs]
        return [
            to_evoked(sub_average, response.rate_hz, response.channels, response.start_ms, name)
            for name, response in self.responses.items()
            for sub_average in arrays[name]
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A row for each stimulus, or for each channel in the first 10 s of the first run, less its mean."""
        from biometric.values.stacked_plot import plot_stacked

        rows = {}
        if self.recordings:
            run = self.recordings[0]
            data = run.read(0, min(run.samples, round(_PLOTTED_S * run.rate_hz)))
            time_s = np.arange(data.shape[1]) / run.rate_hz
            rows = {name: (time_s, trace[None] - trace.mean()) for name, trace in zip(run.channels, data)}
            return plot_stacked(rows, self.source, "Time (s)", ax)
        for name, response in self.responses.items():
            time_ms = response.start_ms + 1000 * np.arange(response.samples) / response.rate_hz
            rows[name] = (time_ms, response.data.reshape(-1, response.samples))
        return plot_stacked(rows, self.source, "Time (ms); one line for each sub-average and channel", ax)

    def __repr__(self) -> str:
        shown = "; ".join(f"{name} {value}" for name, value in self._overview().items())
        return f"<Session {self.source!r}: {shown or 'empty'}>"

    def _repr_html_(self) -> str:
        notes = {"notes": " ".join(self.notes)} if self.notes else {}
        return html_table(f"Session {self.source}", self._overview() | notes)

    def _overview(self) -> dict[str, str]:
        """It reads no samples."""
        responses = list(self.responses.values())
        signals: list[Response | Recording] = [*responses, *self.recordings]
        if not signals:
            return {}
        if responses:
            rows = {
                "stimuli": _distinct(self.stimuli),
                "sub-averages": _distinct(str(len(response.data)) for response in responses),
                "window": _distinct(f"{r.start_ms:.4g} to {r.start_ms + r.duration_ms:.4g} ms" for r in responses),
            }
        else:
            seconds = sum(run.samples / run.rate_hz for run in self.recordings)
            rows = {"runs": str(len(self.recordings)), "length": f"{seconds:.1f} s"}
        return rows | {
            "channels": _distinct(name for signal in signals for name in signal.channels),
            "rate": _distinct(f"{signal.rate_hz:g} Hz" for signal in signals),
            **({"date": self.date} if self.date else {}),
        }


def first_date(signals: Iterable[Response | Recording]) -> str | None:
    """A visit that runs past midnight has the date on which it began."""
    return min((signal.date for signal in signals if signal.date), default=None)


def check_present(wanted: Sequence[str], found: Sequence[str], source: str) -> None:
    if missing := [name for name in wanted if name.casefold() not in map(str.casefold, found)]:
        raise BiometricError(
            f"{source} has no stimulus {', '.join(missing)}; it has {', '.join(found) or 'none'}.",
            f"check {option('stimulus')}; a file's stem names its stimulus, as in a.csv.",
        )


def _distinct(texts: Iterable[str]) -> str:
    found = list(dict.fromkeys(texts))
    more = f" and {len(found) - _MOST_NAMES} more" if len(found) > _MOST_NAMES else ""
    return ", ".join(found[:_MOST_NAMES]) + more


def _columns(data: Array, start: int, stop: int) -> Array:
    return data[:, start:stop]


def _check_layout(rate_hz: float, channels: Sequence[str], values: int, source: str) -> None:
    if not 0 < rate_hz < 1e7:
        raise BiometricError(f"{source} has a rate of {rate_hz:g} Hz.", f"give the true rate with {option('rate')}.")
    if values < 1 or not channels:
        raise BiometricError(f"{source} holds no samples.", "export it again.")
    limits.check("channels", len(channels), limits.CHANNELS, source)


def _check_values(data: Array, source: str) -> None:
    # The bound keeps every square and sum of squares finite in 32 bits.
    if not (data.size and data.min() > -1e12 and data.max() < 1e12):
        raise BiometricError(f"{source} holds NaN, infinite or absurdly large values.", "export it again.")
