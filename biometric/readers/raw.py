"""Raw recordings as sessions: averaged with what was asked for, and with a gallery's set-up for the rest."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

from biometric.preprocessing import pulses
from biometric.preprocessing.averaging import Averaging, Count, average
from biometric.preprocessing.channel_names import with_channels_needed
from biometric.preprocessing.pulses import EVENTS
from biometric.readers.contents import ReadOptions
from biometric.readers.parsing.triggers import plain_code
from biometric.readers.sessions import open_paths
from biometric.readers.writing import file_name
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.vowels import vowels_of
from biometric.support.errors import BiometricError, check_choice
from biometric.support.hints import option
from biometric.values.protocol import EvokedProtocol, Protocol, ProtocolSpec
from biometric.values.session import Array, Recording, Session
from biometric.values.set_up import STUDY_BAND_HZ

Code = int | str
Given = Mapping[str, Any]
"""The fields of `Averaging` that a user set."""
_MOST_CODES_SHOWN = 20
_LOOKED_AT_S, _FEWEST_PULSE_PAIRS = 10, 16
_USUAL_F0_HZ = 100.0


class ChallengeError(BiometricError):
    """A block is not the recording of its challenge."""


@dataclass(frozen=True)
class Expected:
    """What a gallery knows of its sessions. With no gallery, nothing."""

    protocol: Protocol | None = None
    spec: ProtocolSpec = field(default_factory=ProtocolSpec)
    challenge: Challenge | None = field(default=None, kw_only=True)
    """What the next block must be the raw recording of."""

    @property
    def is_evoked(self) -> bool:
        return isinstance(self.protocol, EvokedProtocol) if self.protocol else bool(self.spec.stimuli)

    def vowels(self) -> dict[str, Array]:
        """The gallery's sounds, in 16 bits. An estimated F0 is rounded, since the sounds' own is a whole number."""
        spec, f0_hz = self.spec, self.spec.f0_hz
        if isinstance(self.protocol, EvokedProtocol):
            spec = replace(spec, stimuli=self.protocol.stimuli)
            if f0_hz is None and (estimates := [own for own in self.protocol.f0_hz if own]):
                f0_hz = round(median(estimates))
        elif self.protocol:
            raise BiometricError("This gallery holds EEG, so it plays no sound.", "go on with no challenge.")
        return vowels_of(spec, f0_hz or _USUAL_F0_HZ)

    def averaging(self, given: Given, stimuli: Sequence[str] = ()) -> Averaging:
        """`stimuli` keeps only those. The result has no events if neither `given` nor the set-up names triggers."""
        settings = self._settings()
        if "events" in given or ("pulses" in given and not settings.get("pulses")):
            settings |= {"events": {}, "pulses": None}
        settings |= given
        if not settings["events"] and settings.get("pulses"):
            wanted = self.protocol.stimuli if isinstance(self.protocol, EvokedProtocol) else self.spec.stimuli
            settings["events"] = {name: codes for name, codes in EVENTS.items() if name in wanted} or EVENTS
        if events := settings["events"]:
            for name in stimuli:
                check_choice("stimulus among the events", name, events)
            settings["events"] = {name: events[name] for name in stimuli or events}
        return Averaging(**settings)

    def _settings(self) -> dict[str, Any]:
        protocol, settings = self.protocol, dict[str, Any](events={})
        if not isinstance(protocol, EvokedProtocol):
            return settings | ({"window_ms": self.spec.window_ms} if self.spec.window_ms else {})
        settings["window_ms"] = protocol.start_ms, protocol.start_ms + protocol.duration_ms
        if protocol.set_up:
            return settings | vars(protocol.set_up) | {"events": dict(protocol.set_up.events)}
        return settings | ({"band_hz": STUDY_BAND_HZ} if protocol.has_slow_wave is False else {})


def read_visit(paths: Sequence[Path], options: ReadOptions, expected: Expected, given: Given) -> Session:
    """As `read_paths`, but a raw recording is averaged if the gallery is of responses or `given` names triggers."""
    if not (given or expected.is_evoked or expected.challenge):
        return open_paths(paths, options).loaded()
    set_up = expected.protocol.set_up if isinstance(expected.protocol, EvokedProtocol) else None
    options = replace(options, event_mask=given.get("event_mask", (set_up or options).event_mask))
    opened = None
    if options.channels or options.stimuli:
        # The reference and the pulses are needed too, and a recording's file is not named for a stimulus.
        with suppress(BiometricError):
            opened = open_paths(paths, replace(options, channels=(), stimuli=()))
    if not (opened and opened.recordings):
        opened = open_paths(paths, options)
    if opened.responses and given and not expected.challenge:
        raise BiometricError(f"{opened.source} is an average already.", "leave out the options for averaging.")
    chosen = {"channels": options.channels} if options.channels else {}
    session = averaged(opened, expected, {**given, **chosen}, options.stimuli)
    if session.recordings and given:
        hint = f"add {option('event')} or {option('pulses')}."
        raise BiometricError("The options for averaging need triggers.", hint)
    return session.loaded()


def averaged(session: Session, expected: Expected, given: Given, stimuli: Sequence[str] = ()) -> Session:
    """Any other session stays as it is, and so does a recording in which no triggers can be found."""
    if expected.challenge:
        how = _averaging_for_challenge(session, expected, expected.challenge, given)
    elif not session.recordings or not (expected.is_evoked or names_triggers(given)):
        return session
    elif not (how := expected.averaging(given, stimuli)).events:
        if (channel := _pulse_channel(session.recordings[0])) is None:
            return session
        how = expected.averaging({**given, "pulses": channel}, stimuli)
    result, counts = average_runs(session.recordings, how, "channels" not in given, expected.challenge)
    notes = (*session.notes, *result.notes, *dropped_sweeps(counts))
    return replace(result, source=session.source, notes=notes, restricted=bool(stimuli))


def names_triggers(given: Given) -> bool:
    return bool(given.get("pulses") or given.get("events"))


def average_runs(
    runs: Sequence[Recording], how: Averaging, may_rename: bool = False, challenge: Challenge | None = None
) -> tuple[Session, list[Count]]:
    """With `may_rename`, a lone channel serves whatever it is called, as it does in an exported average."""
    if how.pulses:
        runs = [pulses.with_pulses(_with_needed(run, how), how.pulses) for run in runs]
    else:
        runs = [_with_needed(run, how) for run in runs]
    if challenge:
        runs = [_with_own_events(run, challenge) for run in runs]
    if not how.events:
        codes = ", ".join(list(dict.fromkeys(event.code for event in runs[0].events))[:_MOST_CODES_SHOWN])
        raise BiometricError(
            f"No {option('event')} was given. {runs[0].source} has the codes: {codes or 'none'}.", events_hint()
        )
    if may_rename and len(runs[0].channels) == 1:
        how = replace(how, channels=())
    return average([_with_plain_codes(run) for run in runs], how)


def stimulus_codes(given: Sequence[tuple[str, Sequence[Code]]]) -> dict[str, list[str]]:
    """Each stimulus's codes, checked."""
    found: dict[str, list[str]] = {}
    for written, listed in given:
        name = file_name(str(written).strip())
        codes = [plain_code(str(code)) for code in listed]
        if not name or not all(codes) or len(codes) not in (1, 2) or name.casefold() in map(str.casefold, found):
            raise BiometricError(f"Cannot use {option('event', {written: tuple(listed)})}.", events_hint())
        found[name] = codes
    return found


def typed_events(texts: Sequence[str]) -> dict[str, list[str]]:
    """From texts such as `a=1,2`."""
    return stimulus_codes([(name, codes.split(",")) for name, _, codes in (text.partition("=") for text in texts)])


def dropped_sweeps(counts: Sequence[Count]) -> list[str]:
    return [_describe(count) for count in counts if count.kept < count.found]


def _averaging_for_challenge(session: Session, expected: Expected, challenge: Challenge, given: Given) -> Averaging:
    """Only the pulses may place the sweeps. A recording's own events could be those of an earlier visit."""
    if "events" in given:
        raise BiometricError("With a challenge, the pulses give the triggers.", f"leave out {option('event')}.")
    if len(session.recordings) != 1:
        raise ChallengeError("A challenge needs one raw recording of its sound, with the pulses on a channel.")
    how = expected.averaging(given)
    if (channel := how.pulses or _pulse_channel(session.recordings[0])) is None:
        raise ChallengeError("No channel has the challenge's pulses. Check the cable from the sound's right channel.")
    events = {name: codes for name, codes in EVENTS.items() if codes[0] in challenge.sweeps}
    return replace(how, events=events, pulses=channel)


def _with_own_events(run: Recording, challenge: Challenge) -> Recording:
    if (events := challenge.own_events(run.events, run.rate_hz)) is None:
        raise ChallengeError(
            f"The block's {len(run.events)} pairs of pulses are not the {len(challenge.codes)} of its challenge. "
            "It is the recording of another sound, or pulses or samples were lost."
        )
    return replace(run, find_events=lambda: events)


def _with_needed(run: Recording, how: Averaging) -> Recording:
    return with_channels_needed(run, [*how.channels, *how.reference]) if how.channels else run


def _pulse_channel(run: Recording) -> str | None:
    """The only channel that has the pulses of `stimuli --sequence` in the middle of the recording."""
    whole, length = run.whole or run, round(_LOOKED_AT_S * run.rate_hz)
    start = max(0, (whole.samples - length) // 2)
    found = []
    # The rate may be too low for pulses.
    with suppress(BiometricError):
        for name, signal in zip(whole.channels, whole.read(start, min(start + length, whole.samples))):
            if len(pulses.decode(signal, whole.rate_hz)) >= _FEWEST_PULSE_PAIRS:
                found.append(name)
    return found[0] if len(found) == 1 else None


def _with_plain_codes(recording: Recording) -> Recording:
    events = [event._replace(code=plain_code(event.code)) for event in recording.events]
    return replace(recording, find_events=lambda: events)


def _describe(count: Count) -> str:
    name = f"{count.stimulus} {count.polarity or ''}".strip()
    return f"{name}: kept {count.kept} of {count.found} sweeps; {count.rejected} rejected, {count.cut_off} cut off."


def events_hint() -> str:
    return (
        f"name each stimulus and its code, as in {option('event', {'a': 1})}, "
        f"or {option('event', {'a': (1, 2)})} for two polarities."
    )
