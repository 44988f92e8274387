"""When two spellings may stand for one name, or for one day."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta

_DAY_AND_MONTH = ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
_DATE_FORMS = ("%Y %m %d", "%Y%m%d", "%Y %b %d", *(f"{own} {year}" for own in _DAY_AND_MONTH for year in ("%Y", "%y")))
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def plain_name(name: str) -> str:
    """Equal for names that differ only in case, Unicode form, spacing, leading zeros or a zero fraction."""
    text = unicodedata.normalize("NFKC", name).casefold()
    text = "".join(letter for letter in text if not letter.isspace() and unicodedata.category(letter) != "Cf")
    text = re.sub(r"(?<=\d)[.,]0+$", "", text.rstrip("."))
    return re.sub(r"(?<![\d.,])0+(?=\d)|(?<!\d)[-_]|[-_](?!\d)", "", text)


def may_be_one_day(one: str, other: str) -> bool:
    """Dates in one format have their day and month in one order, so `01/02/2026` is not `02/01/2026`."""
    first, second = _readings(one), _readings(other)
    if re.sub(r"\d\d?", "0", one) == re.sub(r"\d\d?", "0", other):
        return bool(first.items() & second.items())
    return bool(set(first.values()) & set(second.values()))


def day_of(text: str) -> date | None:
    """None unless the text can mean only one day. `01/02/2026` can mean two, and so can any two-digit year."""
    has_whole_year = re.fullmatch(r"\d{5}|\d{8}|(.*\D)?\d{4}(\D.*)?", text)
    days = set(_readings(text).values())
    return days.pop() if has_whole_year and len(days) == 1 else None


def _readings(text: str) -> dict[str, date]:
    """The day that the text means in each format that fits it."""
    if re.fullmatch(r"\d{5}", text):
        return {"serial": _SPREADSHEET_EPOCH + timedelta(days=int(text))}
    fields = " ".join(re.findall(r"\d+|[^\W\d_]+", text))
    readings = {}
    for form in _DATE_FORMS:
        with suppress(ValueError):
            readings[form] = datetime.strptime(fields, form).date()
    return readings
