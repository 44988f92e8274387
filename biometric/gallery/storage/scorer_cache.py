"""Fitted scorers, kept in memory and in the store until someone in their cohort changes."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from biometric.decision.enrolled import ScorerKey
from biometric.decision.search_calibration import SearchRecord
from biometric.gallery.storage import scorer_records, search_records
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import new_version
from biometric.matching.interface import BaseMatcher
from biometric.matching.scorer import Scorer

_MOST_KEPT = 32


@dataclass
class Entry:
    number: int
    """Of its records in the store."""
    of_cohort: Scorer
    is_stored: bool
    searches: SearchRecord | None = None
    with_searches: Scorer | None = None
    searches_read_at: tuple[str, str] | None = None
    """The gallery's versions of its searches and of its erasures."""


class ScorerCache:
    def __init__(self, records: RecordStore) -> None:
        self._records, self._version = records, ""
        self._entries: dict[ScorerKey, Entry] = {}

    def entry(self, key: ScorerKey, matcher: BaseMatcher[Any], fit: Callable[[], Scorer]) -> Entry:
        records, state = self._records, self._records.state
        if self._version != state.cohort_version:
            self._version, self._entries = state.cohort_version, {}
        if (entry := self._entries.pop(key, None)) is None:
            number = _record_number(key, matcher)
            stored = scorer_records.load(records, number, key.cohort, matcher)
            entry = Entry(number, stored or fit(), is_stored=stored is not None)
        self._entries = dict([*self._entries.items(), (key, entry)][-_MOST_KEPT:])
        if entry.searches_read_at != (versions := (state.searches_version, state.erasure_version)):
            entry.searches, entry.searches_read_at = search_records.load(records, entry.number), versions
            entry.with_searches = entry.searches.applied_to(entry.of_cohort) if entry.searches else None
        return entry

    def keep_searches(self, entry: Entry, record: SearchRecord) -> None:
        search_records.save(self._records, entry.number, record)
        self._records.state.searches_version = new_version()

    def save_fitted(self) -> None:
        """Call it at the end of a writing transaction. They may have been fitted before it, with no lock."""
        if self._version == self._records.state.cohort_version:
            for key, entry in self._entries.items():
                if not entry.is_stored:
                    scorer_records.save(self._records, entry.number, key.cohort, entry.of_cohort)
                    entry.is_stored = True

    def clear(self) -> None:
        """After a rollback, since a scorer may have been fitted to a session that was never stored."""
        self._entries = {}


def _record_number(key: ScorerKey, matcher: BaseMatcher[Any]) -> int:
    """The cohort is left out, so that a scorer takes the place of the one for fewer people."""
    identity: tuple[object, ...] = key.matcher, matcher.revision, key.protocol.to_json()["stimuli"], key.condition
    identity += ("anchors",) if key.anchors_only else ()
    return int.from_bytes(hashlib.sha256(repr(identity).encode()).digest()[:7])
