"""Commands that take a raw recording: `average` and `replay`."""

import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from biometric.commands.execution import Answer, Table, printable
from biometric.commands.options import AveragingOptions, OptionalAccess, Reading
from biometric.support.errors import BiometricError


def average(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One visit's recordings.", show_default=False)],
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="A new folder for the session.")],
    reading: Reading,
    settings: AveragingOptions,
    access: OptionalAccess,
    events: Annotated[Path | None, Option(metavar="FILE", help="The events, if they have their own file.")] = None,
) -> Answer:
    """Turn a continuous recording with triggers into a session."""
    from biometric.api.averaging import average_sources

    options = reading.options()
    given = settings.given() | ({"channels": options.channels} if options.channels else {})
    if events:
        given.setdefault("pulses", None)
    how = access.requirements().averaging(given, options.stimuli)
    session, counts = average_sources(files, how, options, events, out, may_rename=not options.channels)
    rows = [(c.stimulus, c.polarity or "-", c.found, c.kept, c.rejected, c.cut_off) for c in counts]
    table = Table(("Stimulus", "Polarity", "Sweeps", "Kept", "Rejected", "Cut off"), rows)
    data = {"path": str(out), "sweeps": [asdict(count) for count in counts], "warnings": session.notes}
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
