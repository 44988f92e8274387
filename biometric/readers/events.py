"""Events that are kept in a file of their own."""

from dataclasses import replace
from pathlib import Path

from biometric.readers.files import read_sheets
from biometric.readers.formats import fif
from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import Sheet
from biometric.session import Event, Recording

_CODES = ("code", "trial_type", "value", "label", "event")


Labelled = tuple[Event, dict[str, str]]


def with_events(recording: Recording, path: Path) -> Recording:
    events = [event for event, _ in read_events(path, recording)]
    return replace(recording, find_events=lambda: events)


def read_events(path: Path, recording: Recording) -> list[Labelled]:
    """From MNE's `-eve.fif`, or a table with `sample` or `onset` (in seconds) and a code, as BIDS has.

    Each comes with its row of the table, in the order of time.
    """
    source = Source.of(path)
    if source.head.startswith(b"\x00\x00\x00\x64"):
        return [(event, {}) for event in sorted(fif.read_events(source, recording.first_sample))]
    return sorted(_from_table(read_sheets(source)[0], recording.rate_hz), key=lambda labelled: labelled[0])


def _from_table(sheet: Sheet, rate_hz: float) -> list[Labelled]:
    for top in range(min(len(sheet.lines), 20)):
        keys = [key.replace(" ", "_") for key in sheet.keys(top)]
        when = [key for key in ("sample", "onset") if key in keys]
        what = [key for key in _CODES if key in keys]
        if when and what:
            rows = range(top + 1, len(sheet.lines))
            samples = sheet.values(rows, [keys.index(when[0])], len(keys))[0]
            if when[0] == "onset":
                samples = samples * rate_hz
            labels = [dict(zip(keys, sheet.cells(row) + [""] * len(keys))) for row in rows]
            return [(Event(round(sample), own[what[0]]), own) for sample, own in zip(samples, labels)]
    raise sheet.error(0, f"there are no captions for sample or onset, and for {' or '.join(_CODES)}", "add them.")
