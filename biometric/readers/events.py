"""Events that are kept in a file of their own."""

from dataclasses import replace
from pathlib import Path

from biometric.readers import fif
from biometric.readers.formats import read_sheets
from biometric.readers.source import Source
from biometric.readers.text import Sheet
from biometric.session import Event, Recording

_CODES = ("code", "trial type", "value", "label", "event")


def with_events(recording: Recording, path: Path) -> Recording:
    """From MNE's `-eve.fif`, or a table with `sample` or `onset` (in seconds) and a code, as BIDS has."""
    source = Source.of(path)
    if source.head.startswith(b"\x00\x00\x00\x64"):
        events = fif.read_events(source, recording.first_sample)
    else:
        events = _from_table(read_sheets(source)[0], recording.rate_hz)
    return replace(recording, find_events=lambda: sorted(events))


def _from_table(sheet: Sheet, rate_hz: float) -> list[Event]:
    for top in range(min(len(sheet.lines), 20)):
        keys = sheet.keys(top)
        when, what = [key for key in ("sample", "onset") if key in keys], [key for key in _CODES if key in keys]
        if when and what:
            rows = range(top + 1, len(sheet.lines))
            samples = sheet.values(rows, [keys.index(when[0])], len(keys))[0] * (rate_hz if when[0] == "onset" else 1)
            return [Event(round(sample), sheet.cell(row, keys.index(what[0]))) for row, sample in zip(rows, samples)]
    raise sheet.error(0, f"there are no captions for sample or onset, and for {' or '.join(_CODES)}", "add them.")
