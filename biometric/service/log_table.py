"""The audit log as a table for a spreadsheet."""

import csv
import io
import json
import re
from typing import Any

from biometric.gallery.results import Log
from biometric.readers.writing import as_text

COLUMNS = (
    *("number", "time", "action", "subject", "erased", "by", "details"),
    *("token_name", "account", "outcome", "score", "chain"),
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|ember|ober)?"
_CONVERTED = re.compile(
    rf"(?![1-9]\d{{0,10}}$)[\d.(][\d\s.,:/%e+()-]*|true|false|{_MONTH}[\s/-]*\d+|\d+[\s/-]*{_MONTH}", re.IGNORECASE
)
"""What a spreadsheet would change as it reads it: any number but a short whole one, and dates."""


def as_csv(log: Log) -> bytes:
    """UTF-8 with a byte order mark, without which Excel would take it for a legacy code page."""
    chain = _describe_chain(log)
    text = io.StringIO()
    table = csv.DictWriter(text, COLUMNS, quoting=csv.QUOTE_ALL)
    table.writeheader()
    table.writerows(_row(entry) | {"chain": chain} for entry in log.entries)
    if not log.entries and chain != "intact":
        table.writerow({"chain": chain})
    return text.getvalue().encode("utf-8-sig")


def _row(entry: dict[str, Any]) -> dict[str, Any]:
    details = entry["details"]
    row = {column: entry[column] or "" for column in ("number", "time", "action", "erased", "by")}
    row |= {column: _as_typed(entry.get(column) or "") for column in ("subject", "token_name", "account")}
    return row | {"details": json.dumps(details), "outcome": details.get("outcome"), "score": details.get("score")}


def _as_typed(name: str) -> str:
    return f"'{name}" if _CONVERTED.fullmatch(name) else as_text(name)


def _describe_chain(log: Log) -> str:
    state = f"broken: {' '.join(log.problems[:3])}" if log.problems else "intact"
    return f"{state}; entries 1 to {log.archived} are archived, and left out" if log.archived else state
