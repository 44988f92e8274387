"""From continuous recordings with triggers to responses, a block at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biometric.errors import BiometricError
from biometric.preprocessing.channel_names import find_channels
from biometric.preprocessing.filtering import band_pass, filter_span
from biometric.progress import track
from biometric.session import Array, Recording, Response, Session

_BLOCK_VALUES = 1 << 21
_HIGHEST_SHARE = 0.4
"""Of the rate: it leaves the filter room to fall before the Nyquist frequency."""
_LONGEST_WINDOW_MS = 2500

Sweep = tuple[int, str, int]
"""Its first sample, its stimulus, and its polarity (0 or 1)."""


@dataclass(frozen=True)
class Averaging:
    """The defaults are the FFR study's. A zero turns a band edge, or the rejection, off."""

    events: Mapping[str, Sequence[str]]
    """For each stimulus one code, or those of condensation and rarefaction. The same code twice alternates."""
    channels: Sequence[str] = ()
    reference: Sequence[str] = ()
    band_hz: tuple[float, float] = (100.0, 3000.0)
    window_ms: tuple[float, float] = (0.0, 106.6)
    delay_ms: float = 0.0
    reject_uv: float = 23.8
    sub_averages: int = 2
    baseline: bool = False

    def __post_init__(self) -> None:
        codes = [code for own in self.events.values() for code in set(own)]
        (start, end) = self.window_ms
        (low, high) = self.band_hz
        for valid, cause, hint in (
            (
                0 < end - start <= _LONGEST_WINDOW_MS,
                "The window is empty or over 2.5 s",
                "give its start and end in ms",
            ),
            (low >= 0 and (high > low or high == 0), "The band is empty", "give its low and high edge in Hz"),
            (np.isfinite([start, self.delay_ms, self.reject_uv]).all(), "A setting is no number", "give numbers"),
            (len(codes) == len(set(codes)), "Two stimuli share an event code", "give each its own"),
            (start < 0 or not self.baseline, "There is no baseline", "start --window before 0"),
        ):
            if not valid:
                raise BiometricError(f"{cause}.", f"{hint}.")


@dataclass(frozen=True)
class Count:
    """What became of the sweeps of one stimulus and polarity."""

    stimulus: str
    polarity: str | None
    found: int
    kept: int
    rejected: int
    cut_off: int


def average(recordings: Sequence[Recording], how: Averaging) -> tuple[Session, list[Count]]:
    """Sweeps are dealt to the sub-averages in turn. Each polarity is averaged alone, so the two weigh the same.

    With C and R the mean sweeps of condensation and rarefaction, the envelope FFR is (C + R) / 2.
    The spectral FFR is (C − R) / 2. Both are (sub-averages, channels, samples) in µV.
    """
    first = recordings[0]
    rate_hz = first.rate_hz
    notes = list[str]()
    if any(abs(recording.rate_hz / rate_hz - 1) > 1e-3 for recording in recordings):
        raise BiometricError(f"{first.source} and the other runs differ in rate.", "average them apart.")
    offset = round((how.window_ms[0] + how.delay_ms) * rate_hz / 1000)
    samples = max(2, round(np.ptp(how.window_ms) * rate_hz / 1000))
    time_ms = 1000 * (offset + np.arange(samples)) / rate_hz - how.delay_ms
    taps = band_pass(rate_hz, *_band(how, first, notes))
    names = _kept_channels(first, how)
    sums = {
        name: np.zeros((len(codes), how.sub_averages, len(names), len(time_ms))) for name, codes in how.events.items()
    }
    found, whole, kept = (Counter[tuple[str, int]]() for _ in range(3))
    for recording in recordings:
        sweeps = _sweeps(recording, how, offset)
        notes += _outside_notes(recording, how)
        found.update(sweep[1:] for sweep in sweeps)
        if (np.diff([start for start, _, _ in sweeps]) < len(time_ms)).any():
            notes.append("Some sweeps overlap, so the sub-averages are not wholly independent.")
        for (_, name, polarity), epoch in _epochs(recording, sweeps, len(time_ms), taps, names, how.reference):
            whole[name, polarity] += 1
            if how.baseline:
                epoch = epoch - epoch[:, time_ms <= 0].mean(1, keepdims=True)
            elif not how.band_hz[0]:
                epoch = epoch - epoch.mean(1, keepdims=True)
            if how.reject_uv <= 0 or abs(epoch).max() <= how.reject_uv:
                sums[name][polarity, kept[name, polarity] % how.sub_averages] += epoch
                kept[name, polarity] += 1
    counts = []
    responses = {}
    for name, total in sums.items():
        for polarity, label in enumerate(("condensation", "rarefaction") if len(total) > 1 else (None,)):
            key = name, polarity
            counts.append(Count(name, label, found[key], kept[key], whole[key] - kept[key], found[key] - whole[key]))
            _check_enough(counts[-1], how, first)
            total[polarity] /= np.bincount(np.arange(kept[key]) % how.sub_averages)[:, None, None]
        spectral = (total[0] - total[1]) / 2 if len(total) > 1 else None
        responses[name] = Response(total.mean(0), rate_hz, round(time_ms[0], 6), names, first.source, spectral)
    return Session(responses, source=first.source, notes=tuple(dict.fromkeys(notes))), counts


def _band(how: Averaging, recording: Recording, notes: list[str]) -> tuple[float, float]:
    (low, high) = how.band_hz
    top = _HIGHEST_SHARE * recording.rate_hz
    if low >= top:
        raise BiometricError(
            f"{recording.source} is sampled at {recording.rate_hz:g} Hz, too slowly for a band from {low:g} Hz.",
            "give a lower --band.",
        )
    if high > top:
        notes.append(f"The band ends at {top:g} Hz, which is all that a rate of {recording.rate_hz:g} Hz allows.")
    return low, min(high, top)


def _kept_channels(recording: Recording, how: Averaging) -> tuple[str, ...]:
    """All but the reference, unless the user chose."""
    reference = find_channels(recording.channels, how.reference, recording.source)
    others = [place for place in range(len(recording.channels)) if place not in reference] or reference
    places = find_channels(recording.channels, how.channels, recording.source) or others
    return tuple(recording.channels[place] for place in places)


def _outside_notes(recording: Recording, how: Averaging) -> list[str]:
    codes = {code for own in how.events.values() for code in own}
    samples = [event.sample for event in recording.events if event.code in codes]
    outside = sum(not 0 <= sample < recording.samples for sample in samples)
    if not outside:
        return []
    message = f"{recording.source}: {outside} of {len(samples)} events lie outside the recording."
    if outside == len(samples):
        raise BiometricError(message, "check that the events are this recording's, and count from its first sample.")
    return [message]


def _sweeps(recording: Recording, how: Averaging, offset: int) -> list[Sweep]:
    sweeps = []
    for name, codes in how.events.items():
        own = [event for event in recording.events if event.code in codes]
        for turn, event in enumerate(own):
            polarity = codes.index(event.code) if len(set(codes)) == len(codes) else turn % 2
            sweeps.append((event.sample + offset, name, polarity))
    return sorted(sweeps)


def _epochs(
    recording: Recording, sweeps: list[Sweep], length: int, taps: Array, names: Sequence[str], reference: Sequence[str]
) -> Iterator[tuple[Sweep, Array]]:
    """The filtered sweeps that lie wholly inside one segment."""
    recording = recording.with_channels(find_channels(recording.channels, [*names, *reference], recording.source))
    span = max(_BLOCK_VALUES // len(recording.channels), length)
    segments = recording.segments
    blocks: dict[tuple[int, int], list[Sweep]] = {}
    for sweep, place in zip(sweeps, np.searchsorted(recording.breaks, [sweep[0] for sweep in sweeps], "right")):
        if sweep[0] >= 0 and sweep[0] + length <= segments[place].stop:
            blocks.setdefault((place, sweep[0] // span), []).append(sweep)
    for (place, _), group in track(blocks.items(), "Averaging"):
        start = group[0][0]
        data = filter_span(recording, segments[place], range(start, group[-1][0] + length), taps)
        if reference:
            data = data[: len(names)] - data[len(names) :].mean(0)
        for sweep in group:
            yield sweep, data[:, sweep[0] - start : sweep[0] - start + length]


def _check_enough(count: Count, how: Averaging, recording: Recording) -> None:
    if count.kept >= how.sub_averages:
        return
    codes = ", ".join(list(dict.fromkeys(event.code for event in recording.events))[:20]) or "none"
    raise BiometricError(
        f"{recording.source}: {count.stimulus} {count.polarity or ''}".strip()
        + f" has {count.kept} good sweep(s) of {count.found}, too few for {how.sub_averages} sub-average(s).",
        f"{count.rejected} went over --reject {how.reject_uv:g}; check the unit and the reference."
        if count.rejected
        else f"check --event and --event-mask; the file's codes are: {codes}.",
    )
