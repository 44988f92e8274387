"""Commands that take a raw recording: `average` and `replay`."""

import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from biometric.commands.execution import Answer, Table, printable
from biometric.commands.options import AveragingOptions, Reading
from biometric.errors import BiometricError, check_choice
from biometric.names import split

if TYPE_CHECKING:
    from biometric.preprocessing.averaging import Averaging
    from biometric.readers.contents import ReadOptions
    from biometric.session import Recording


def average(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One visit's recordings.", show_default=False)],
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="A new folder for the session.")],
    reading: Reading,
    settings: AveragingOptions,
    events: Annotated[Path | None, Option(metavar="FILE", help="The events, if they have their own file.")] = None,
) -> Answer:
    """Turn a continuous recording with triggers into a session."""
    from biometric.preprocessing import averaging
    from biometric.preprocessing.pulses import with_pulses
    from biometric.readers.events import with_events
    from biometric.readers.sessions import read_recordings
    from biometric.readers.writing import check_new, write_session

    check_new(out)
    if events and len(files) > 1:
        raise BiometricError("One --events file cannot serve several recordings.", "average one at a time.")
    if events and settings.pulses:
        raise BiometricError("--pulses and --events both give the triggers.", "choose one.")
    options = replace(reading.options(), event_mask=settings.event_mask)
    extra = (*split(settings.reference), *([settings.pulses] if settings.pulses else []))
    needed = tuple(dict.fromkeys((*options.channels, *extra))) if options.channels else ()
    recordings, notes = read_recordings(files, replace(options, channels=needed), events)
    if settings.pulses:
        recordings = [with_pulses(recording, settings.pulses) for recording in recordings]
    elif not settings.event:
        codes = list(dict.fromkeys(found.code for found in recordings[0].events))[:20]
        raise BiometricError(f"No --event was given. {files[0]} has the codes: {', '.join(codes) or 'none'}.", _HOW)
    how = averaging_settings(settings, options)
    if events:
        wanted = [code for codes in _stimuli(settings.event or []).values() for code in codes]
        recordings = [with_events(recording, events, wanted) for recording in recordings]
        if any(recording.breaks and not recording.epoch_samples for recording in recordings):
            notes.append(f"The times in {events} were taken to count recorded samples only, and not the gaps.")
    session, counts = averaging.average([_with_plain_codes(recording) for recording in recordings], how)
    write_session(session, out)
    rows = [(c.stimulus, c.polarity or "-", c.found, c.kept, c.rejected, c.cut_off) for c in counts]
    table = Table(("Stimulus", "Polarity", "Sweeps", "Kept", "Rejected", "Cut off"), rows)
    data = {"path": str(out), "sweeps": [asdict(count) for count in counts], "warnings": [*notes, *session.notes]}
    return Answer(data, [table, f"Wrote {out}. Next: biometric quality {out}"])


def replay(
    file: Annotated[Path, Argument(help="A continuous recording.", show_default=False)],
    reading: Reading,
    name: Annotated[str, Option(help="The stream's name.")] = "biometric",
    speed: Annotated[float, Option(help="How many times faster than it was recorded.")] = 1.0,
    wait: Annotated[float, Option(min=0.1, metavar="S", help="How long to wait for a receiver.")] = 600.0,
) -> Answer:
    """Play a recording as an LSL stream, to try --live with no amplifier."""
    from biometric.live.player import play
    from biometric.readers.sessions import read_recordings

    if not 0.01 <= speed <= 1000:
        raise BiometricError(f"Cannot play at --speed {speed:g}.", "give 0.01 to 1000; 1 is as recorded.")
    recordings, _ = read_recordings([file], reading.options())
    if len(recordings) > 1:
        raise BiometricError("One stream plays one record.", "give a single --record.")
    (chosen,) = recordings
    # The receiver chooses among the channels, and may need one that is no EEG for the pulses.
    recording = replace(chosen.whole or chosen, find_events=chosen.find_events)
    seconds = play(recording, name, speed, wait, lambda text: print(printable(text), file=sys.stderr, flush=True))
    return Answer({"name": name, "seconds": seconds}, [f"Streamed {seconds:.0f} s of {file}."])


def averaging_settings(settings: AveragingOptions, options: "ReadOptions") -> "Averaging":
    """With no --event, the stimuli are those of `stimuli --sequence`."""
    from biometric.preprocessing.averaging import Averaging
    from biometric.preprocessing.pulses import EVENTS

    codes_of = _stimuli(settings.event) if settings.event else {name: list(codes) for name, codes in EVENTS.items()}
    for name in options.stimuli:
        check_choice("stimulus among the events", name, codes_of)
    return Averaging(
        events={name: codes_of[name] for name in options.stimuli or codes_of},
        channels=options.channels,
        reference=split(settings.reference),
        band_hz=settings.band,
        window_ms=settings.window,
        delay_ms=settings.delay,
        reject_uv=settings.reject,
        sub_averages=settings.repeats,
        baseline=settings.baseline,
    )


_HOW = "name each stimulus and its code, as in --event a=1, or --event a=1,2 for two polarities."


def _with_plain_codes(recording: "Recording") -> "Recording":
    from biometric.readers.parsing.triggers import plain_code

    events = [event._replace(code=plain_code(event.code)) for event in recording.events]
    return replace(recording, find_events=lambda: events)


def _stimuli(given: list[str]) -> dict[str, list[str]]:
    from biometric.readers.parsing.triggers import plain_code
    from biometric.readers.writing import file_name

    found: dict[str, list[str]] = {}
    for text in given:
        name, _, listed = text.partition("=")
        name, codes = file_name(name.strip()), [plain_code(code) for code in listed.split(",")]
        if not name or not all(codes) or len(codes) > 2 or name.casefold() in map(str.casefold, found):
            raise BiometricError(f"Cannot use --event {text}.", _HOW)
        found[name] = codes
    return found
