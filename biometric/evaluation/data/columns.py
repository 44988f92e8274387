"""What a manifest says of each session, for figures by one of its columns."""

import datetime
import re
from collections.abc import Mapping, Sequence

from biometric.readers.spelling import day_of
from biometric.support.errors import BiometricError
from biometric.support.hints import option

DAYS = "days"
"""Not a column, but the time between enrolment and probe, from the column `date`."""
Columns = Mapping[str, Sequence[str]]
"""For each column, the distinct values of one session's files."""
Described = Sequence[tuple[str, Columns]]
"""Sessions, each after its name in messages."""


def column_name(typed: str) -> str:
    """As a manifest's captions are read."""
    return re.sub(r"[\s_-]+", "_", typed.strip().casefold())


def check_column(sessions: Described, column: str) -> None:
    if column == DAYS:
        days_of(sessions)
    else:
        values_of(sessions, column)


def values_of(sessions: Described, column: str) -> list[str]:
    """One for each session. It is empty where the manifest's cells are."""
    filled = sorted({name for _, own in sessions for name, values in own.items() if name and any(values)})
    if column not in filled:
        raise BiometricError(
            f"The data set has no values in a column `{column}`. Its columns are: {', '.join(filled)}.",
            f"add the column to a manifest, or give {option('by')} one of those. `{DAYS}` needs the column `date`.",
        )
    found = []
    for name, own in sessions:
        if len(values := [value for value in own.get(column, ()) if value]) > 1:
            raise BiometricError(
                f"The files of {name} differ in `{column}`: {values[0]} and {values[1]}.",
                "a session is scored as a whole, so give its files one value, or list them as separate sessions.",
            )
        found.append(values[0] if values else "")
    return found


def days_of(sessions: Described) -> list[datetime.date]:
    days = []
    for (name, _), written in zip(sessions, values_of(sessions, "date")):
        if (day := day_of(written)) is None:
            fault = f"the date `{written}`, which does not name one day for certain" if written else "no date"
            raise BiometricError(f"{name} has {fault}.", "write every session's date in the manifest as YYYY-MM-DD.")
        days.append(day)
    return days
