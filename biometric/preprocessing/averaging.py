"""From continuous recordings with triggers to responses, a block at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biometric.preprocessing.block_sums import BlockSums
from biometric.preprocessing.channel_names import find_channels
from biometric.preprocessing.filtering import band_pass, filter_span
from biometric.preprocessing.sweep_timing import DriftCheck, periods, without_bounces
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.support.progress import track
from biometric.values.session import Array, Event, Recording, Response, Session, first_date
from biometric.values.set_up import DEFAULT_BAND_HZ, SHORTEST_SLOW_WAVE_MS, STUDY_BAND_HZ, SetUp

_BLOCK_VALUES = 1 << 21
_HIGHEST_SHARE = 0.4
"""Of the rate: it leaves the filter room to fall before the Nyquist frequency."""
_LONGEST_WINDOW_MS = 2500
_FURTHEST_MS = 3_600_000
_REMEMBERED_EVENTS = 32

Sweep = tuple[int, str, int]
"""Its first sample, its stimulus, and its polarity (0 or 1)."""


@dataclass(frozen=True)
class Averaging:
    """But for the band, the defaults are the FFR study's. A zero turns a band edge, or the rejection, off."""

    events: Mapping[str, Sequence[str]]
    """For each stimulus one code, or those of condensation and rarefaction. The same code twice alternates."""
    channels: Sequence[str] = ()
    reference: Sequence[str] = ()
    band_hz: tuple[float, float] | None = None
    """None for the default, which `passband_hz` gives."""
    window_ms: tuple[float, float] = (0.0, 106.6)
    delay_ms: float = 0.0
    reject_uv: float = 23.8
    sub_averages: int = 2
    baseline: bool = False
    pulses: str | None = None
    event_mask: int = 0xFFFF
    """These two say where the events came from. They are only recorded here, in the session's set-up."""

    @property
    def passband_hz(self) -> tuple[float, float]:
        if self.band_hz is not None:
            return float(self.band_hz[0]), float(self.band_hz[1])
        holds_slow_wave = self.window_ms[1] - self.window_ms[0] >= SHORTEST_SLOW_WAVE_MS
        return DEFAULT_BAND_HZ if holds_slow_wave else STUDY_BAND_HZ

    def __post_init__(self) -> None:
        codes = [code for own in self.events.values() for code in set(own)]
        (start, end) = self.window_ms
        (low, high) = self.passband_hz
        for valid, cause, hint in (
            (
                0 < end - start <= _LONGEST_WINDOW_MS,
                "The window is empty or over 2.5 s",
                "give its start and end in ms",
            ),
            (low >= 0 and (high > low or high == 0), "The band is empty", "give its low and high edge in Hz"),
            (np.isfinite([start, self.delay_ms, self.reject_uv]).all(), "A setting is no number", "give numbers"),
            (
                max(abs(start), abs(self.delay_ms)) <= _FURTHEST_MS,
                "The window or the delay is over an hour from the trigger",
                "give them in ms",
            ),
            (len(codes) == len(set(codes)), "Two stimuli share an event code", "give each its own"),
            (start < 0 or not self.baseline, "There is no baseline", f"start {option('window')} before 0"),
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
    if any(abs(recording.rate_hz / first.rate_hz - 1) > 1e-3 for recording in recordings):
        raise BiometricError(f"{first.source} and the other runs differ in rate.", "average them apart.")
    sums = SweepSums(first, how)
    blocks = BlockSums(sum(recording.samples for recording in recordings), first.rate_hz, sums.values)
    for recording in recordings:
        blocks.start_run()
        sums.add(recording, blocks=blocks)
    counts = [count for name in how.events for count in sums.counts(name)]
    for count in counts:
        check_enough(count, how, first)
    session = sums.take(list(how.events))
    return replace(session, blocks=blocks.take(session), date=first_date(recordings)), counts


class SweepSums:
    """The running sums of each stimulus, polarity and sub-average, for recordings laid out like `first`."""

    def __init__(self, first: Recording, how: Averaging) -> None:
        self._how, self._rate_hz, self._source = how, first.rate_hz, first.source
        self._notes = list[str]()
        self._offset = round((how.window_ms[0] + how.delay_ms) * first.rate_hz / 1000)
        samples = max(2, round(np.ptp(how.window_ms) * first.rate_hz / 1000))
        self._time_ms = 1000 * (self._offset + np.arange(samples)) / first.rate_hz - how.delay_ms
        low_hz, high_hz = _band(how, first, self._notes)
        self._taps = band_pass(first.rate_hz, low_hz, high_hz)
        is_default = how.passband_hz == DEFAULT_BAND_HZ
        if is_default:
            # One pass lets a thousandth of a blink or of alpha through, which is as large as the slow wave's details.
            self._taps = np.convolve(self._taps, band_pass(first.rate_hz, low_hz, 0))
        # In the default band, ongoing EEG alone would exceed the limit. So artefacts are judged in the study's.
        judges_copy = is_default and how.reject_uv > 0 and high_hz > STUDY_BAND_HZ[0]
        self._artefact_taps = band_pass(first.rate_hz, STUDY_BAND_HZ[0], high_hz) if judges_copy else None
        self._channels = _kept_channels(first, how)
        self._sums = {
            name: np.zeros((len(codes), how.sub_averages, len(self._channels), samples))
            for name, codes in how.events.items()
        }
        self._found, self._whole, self._kept = (Counter[tuple[str, int]]() for _ in range(3))
        self._turns = Counter[str]()
        self._recent: dict[str, list[Event]] = {}
        """Each stimulus's last events in the stream."""

    @property
    def reach(self) -> int:
        """How many samples a sweep and its filter may need on either side of its event."""
        return abs(self._offset) + len(self._time_ms) + len(self._taps) // 2

    @property
    def values(self) -> int:
        """How many one sub-average has, over all stimuli and polarities."""
        return sum(sums[:, 0].size for sums in self._sums.values())

    def add(self, recording: Recording, continues: bool = False, blocks: BlockSums | None = None) -> None:
        """If it `continues` the one before, polarities that share a code go on alternating from there.

        Its `first_sample` then says where it lies in the stream. Sweeps that are kept also go to `blocks`.
        """
        how, time_ms = self._how, self._time_ms
        if not continues:
            self._turns.clear()
            self._recent.clear()
        sweeps = sorted(sweep for name in how.events for sweep in self._sweeps(recording, name))
        totals = Counter(name for _, name, _ in sweeps if not continues)
        drifts = {name: DriftCheck(n, len(self._channels), len(time_ms), self._rate_hz) for name, n in totals.items()}
        self._notes += _outside_notes(recording, how)
        self._found.update(sweep[1:] for sweep in sweeps)
        if (np.diff([start for start, _, _ in sweeps]) < len(time_ms)).any():
            self._notes.append("Some sweeps overlap, so the sub-averages are not wholly independent.")
        epochs = _epochs(
            recording, sweeps, len(time_ms), self._taps, self._artefact_taps, self._channels, how.reference
        )
        for (start, name, polarity), epoch, copy in epochs:
            self._whole[name, polarity] += 1
            if recording.is_marked_bad(start, start + len(time_ms)):
                continue
            if how.baseline:
                epoch = epoch - epoch[:, time_ms <= 0].mean(1, keepdims=True)
            elif not how.passband_hz[0]:
                epoch = epoch - epoch.mean(1, keepdims=True)
            if how.reject_uv <= 0 or abs(epoch if copy is None else copy).max() <= how.reject_uv:
                self._sums[name][polarity, self._kept[name, polarity] % how.sub_averages] += epoch
                self._kept[name, polarity] += 1
                if blocks:
                    blocks.add(start - self._offset, name, polarity, epoch)
                if name in drifts:
                    drifts[name].add(epoch if copy is None else copy, self._kept[name, polarity])
        if slips_ms := [slip_ms for drift in drifts.values() if (slip_ms := drift.slip_ms())]:
            self._notes.append(
                f"{recording.source}: the response moves by about {np.median(slips_ms):+.1f} ms against its events "
                "during the run, which blurs the average. The events' clock seems to drift against the amplifier's; "
                f"record triggers with the amplifier, or use {option('pulses')}."
            )

    def _sweeps(self, recording: Recording, name: str) -> list[Sweep]:
        codes, origin = self._how.events[name], recording.first_sample
        earlier = self._recent.get(name, [])
        found = sorted(Event(origin + sample, code) for sample, code in recording.events if code in codes)
        events = [event for event in without_bounces([*earlier, *found], self._rate_hz) if event not in earlier]
        self._recent[name] = [*earlier, *events][-_REMEMBERED_EVENTS:]
        if len(events) < len(found):
            self._notes.append(
                f"{recording.source}: some triggers fire again within a few ms, and only the first of each was used. "
                "Check the trigger cable for bounce."
            )
        if len(set(codes)) == len(codes):
            polarities = [codes.index(event.code) for event in events]
        else:
            polarities = self._alternating(
                recording, name, [event.sample for event in (*earlier, *events)], len(events)
            )
        return [(event.sample - origin + self._offset, name, own) for event, own in zip(events, polarities)]

    def _alternating(self, recording: Recording, name: str, samples: list[int], new: int) -> list[int]:
        """The polarities of the last `new` of these triggers. A lost trigger still takes its turn."""
        if not new:
            return []
        own = periods(samples)
        steps = np.ones(new, int) if own is None else np.r_[1, own][-new:]
        # Among stimuli in a random order a gap shows, but not whose trigger is missing.
        shared = periods(sorted({event.sample for event in recording.events})) if own is None else None
        has_gap = bool(recording.breaks and not recording.epoch_samples) or (shared is not None and shared.max() > 1)
        if steps.max() > 1 or has_gap:
            done = "The polarity may be wrong after a gap" if has_gap else "Each was counted, to keep the polarity"
            self._notes.append(
                f"{recording.source}: triggers seem to be missing, and the polarities of '{name}' share a code. "
                f"{done}. Give each polarity its own code to be sure."
            )
        turns = self._turns[name] + np.cumsum(steps)
        self._turns[name] = int(turns[-1])
        return [int(turn - 1) % 2 for turn in turns]

    def counts(self, stimulus: str) -> list[Count]:
        counts = []
        for polarity, label in enumerate(("condensation", "rarefaction") if len(self._sums[stimulus]) > 1 else (None,)):
            found, whole, kept = (own[stimulus, polarity] for own in (self._found, self._whole, self._kept))
            counts.append(Count(stimulus, label, found, kept, whole - kept, found - whole))
        return counts

    def take(self, stimuli: Sequence[str]) -> Session:
        """The averages of these stimuli, which then start again from nothing. No sub-average may be empty."""
        responses, sweeps = {}, sum(count.found for name in stimuli for count in self.counts(name))
        for name in stimuli:
            means = self._sums[name]
            self._sums[name] = np.zeros_like(means)
            for polarity, count in enumerate(self.counts(name)):
                means[polarity] /= np.bincount(np.arange(count.kept) % self._how.sub_averages)[:, None, None]
                for counter in (self._found, self._whole, self._kept):
                    del counter[name, polarity]
            spectral = (means[0] - means[1]) / 2 if len(means) > 1 else None
            start_ms = round(self._time_ms[0], 6)
            responses[name] = Response(means.mean(0), self._rate_hz, start_ms, self._channels, self._source, spectral)
        return Session(
            responses,
            source=self._source,
            notes=tuple(dict.fromkeys(self._notes)),
            set_up=self._set_up(),
            sweeps=sweeps,
        )

    def _set_up(self) -> SetUp:
        how = self._how
        return SetUp(
            self._channels,
            tuple(how.reference),
            how.passband_hz,
            float(how.delay_ms),
            float(how.reject_uv),
            bool(how.baseline),
            tuple((name, tuple(codes)) for name, codes in how.events.items()),
            how.pulses,
            int(how.event_mask),
        )


def _band(how: Averaging, recording: Recording, notes: list[str]) -> tuple[float, float]:
    (low, high) = how.passband_hz
    top = _HIGHEST_SHARE * recording.rate_hz
    if low >= top:
        raise BiometricError(
            f"{recording.source} is sampled at {recording.rate_hz:g} Hz, too slowly for a band from {low:g} Hz.",
            f"give a lower {option('band')}.",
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


def _epochs(
    recording: Recording,
    sweeps: list[Sweep],
    length: int,
    taps: Array,
    copy_taps: Array | None,
    names: Sequence[str],
    reference: Sequence[str],
) -> Iterator[tuple[Sweep, Array, Array | None]]:
    """The sweeps that lie wholly inside one segment, filtered by `taps` and by any `copy_taps`."""
    recording = recording.with_channels(find_channels(recording.channels, [*names, *reference], recording.source))

    def filtered(segment: range, block: range, taps: Array) -> Array:
        data = filter_span(recording, segment, block, taps)
        return data[: len(names)] - data[len(names) :].mean(0) if reference else data

    span = max(_BLOCK_VALUES // len(recording.channels), length)
    segments = recording.segments
    blocks: dict[tuple[int, int], list[Sweep]] = {}
    for sweep, place in zip(sweeps, np.searchsorted(recording.breaks, [sweep[0] for sweep in sweeps], "right")):
        if sweep[0] >= 0 and sweep[0] + length <= segments[place].stop:
            blocks.setdefault((place, sweep[0] // span), []).append(sweep)
    for (place, _), group in track(blocks.items(), "Averaging"):
        block = range(group[0][0], group[-1][0] + length)
        data = filtered(segments[place], block, taps)
        copy = None if copy_taps is None else filtered(segments[place], block, copy_taps)
        for sweep in group:
            own = slice(sweep[0] - block.start, sweep[0] - block.start + length)
            yield sweep, data[:, own], None if copy is None else copy[:, own]


def check_enough(count: Count, how: Averaging, recording: Recording) -> None:
    if count.kept >= how.sub_averages:
        return
    codes = ", ".join(list(dict.fromkeys(event.code for event in recording.events))[:20]) or "none"
    marked = "were marked as bad or " if recording.bad_spans else ""
    limit = option("reject", format(how.reject_uv, "g"))
    raise BiometricError(
        f"{recording.source}: {count.stimulus} {count.polarity or ''}".strip()
        + f" has {count.kept} good sweep(s) of {count.found}, too few for {how.sub_averages} sub-average(s).",
        f"{count.rejected} {marked}went over {limit}; check the unit and the reference."
        if count.rejected
        else f"check {option('event')} and {option('event_mask')}; the file's codes are: {codes}.",
    )
