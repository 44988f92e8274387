"""The command that averages a recording into a session."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import Reading
from biometric.errors import BiometricError, check_choice
from biometric.names import split

if TYPE_CHECKING:
    from biometric.session import Recording


def average(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One visit's recordings.", show_default=False)],
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="A new folder for the session.")],
    reading: Reading,
    event: Annotated[
        list[str] | None,
        Option(metavar="NAME=CODE[,CODE]", help="A stimulus and its code, or its two polarities' codes. Repeatable."),
    ] = None,
    events: Annotated[Path | None, Option(metavar="FILE", help="The events, if they have their own file.")] = None,
    event_mask: Annotated[int, Option(min=1, max=2**24, help="The trigger bits that count: 255 for eight.")] = 0xFFFF,
    reference: Annotated[list[str] | None, Option(metavar="NAME", help="Subtract these channels' mean.")] = None,
    band: Annotated[tuple[float, float], Option(metavar="LOW HIGH", help="In Hz; 0 for no edge.")] = (100, 3000),
    window: Annotated[tuple[float, float], Option(metavar="START END", help="In ms from the sound.")] = (0, 106.6),
    delay: Annotated[float, Option(metavar="MS", help="From the trigger to the sound at the ear.")] = 0.0,
    reject: Annotated[float, Option(metavar="UV", help="Drop sweeps that exceed ± this; 0 keeps all.")] = 23.8,
    repeats: Annotated[int, Option("--repeats", min=1, max=100, help="How many sub-averages.")] = 2,
    baseline: Annotated[bool, Option("--baseline", help="Subtract each sweep's mean up to the sound.")] = False,
) -> Answer:
    """Turn a continuous recording with triggers into a session."""
    from biometric.preprocessing import averaging
    from biometric.readers.events import with_events
    from biometric.readers.sessions import read_recordings
    from biometric.readers.writing import check_new, write_session

    check_new(out)
    if events and len(files) > 1:
        raise BiometricError("One --events file cannot serve several recordings.", "average one at a time.")
    options = replace(reading.options(), event_mask=event_mask)
    needed = tuple(dict.fromkeys((*options.channels, *split(reference)))) if options.channels else ()
    recordings, notes = read_recordings(files, replace(options, channels=needed), events)
    if not event:
        codes = list(dict.fromkeys(found.code for found in recordings[0].events))[:20]
        raise BiometricError(f"No --event was given. {files[0]} has the codes: {', '.join(codes) or 'none'}.", _HOW)
    codes_of = _stimuli(event)
    if events:
        wanted = [code for codes in codes_of.values() for code in codes]
        recordings = [with_events(recording, events, wanted) for recording in recordings]
        if any(recording.breaks and not recording.epoch_samples for recording in recordings):
            notes.append(f"The times in {events} were taken to count recorded samples only, and not the gaps.")
    recordings = [_with_plain_codes(recording) for recording in recordings]
    for name in options.stimuli:
        check_choice("stimulus among the events", name, codes_of)
    chosen = {name: codes_of[name] for name in options.stimuli or codes_of}
    how = averaging.Averaging(
        chosen, options.channels, split(reference), band, window, delay, reject, repeats, baseline
    )
    session, counts = averaging.average(recordings, how)
    write_session(session, out)
    rows = [(c.stimulus, c.polarity or "-", c.found, c.kept, c.rejected, c.cut_off) for c in counts]
    table = Table(("Stimulus", "Polarity", "Sweeps", "Kept", "Rejected", "Cut off"), rows)
    data = {"path": str(out), "sweeps": [asdict(count) for count in counts], "warnings": [*notes, *session.notes]}
    return Answer(data, [table, f"Wrote {out}. Next: biometric quality {out}"])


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
