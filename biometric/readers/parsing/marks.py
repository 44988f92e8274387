"""A file's annotations, and the spans that they mark as bad."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_BAD = re.compile(r"(comment/)?(bad|art[ei]facts?)([^a-z].*)?", re.IGNORECASE)


class Mark(NamedTuple):
    sample: int
    code: str
    samples: int = 0
    """How long it lasts."""


def bad_spans(marks: Iterable[Mark], samples: int) -> tuple[range, ...]:
    """MNE's `BAD_…`, BrainVision's `Bad Interval`, and `artefact`, within a recording of that many samples."""
    bad = (mark for mark in marks if _BAD.fullmatch(mark.code) and "boundary" not in mark.code.casefold())
    spans = (range(max(mark.sample, 0), min(mark.sample + mark.samples, samples)) for mark in bad)
    return tuple(span for span in spans if span)
