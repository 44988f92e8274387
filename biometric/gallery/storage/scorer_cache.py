"""Calibrated scorers, kept in memory and in the store until the cohort changes."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from biometric.gallery.storage import cohort, scorer_records, search_records
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import new_version
from biometric.gallery.storage.search_records import SearchRecord
from biometric.matching.calibration import Searches
from biometric.matching.interface import Matcher
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE, TrainingSet
from biometric.modalities import modality_of
from biometric.support.errors import BiometricError, DamagedError
from biometric.support.hints import command, run
from biometric.support.progress import track
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol

_STEADY_FROM = 20
_RECENT_SHARE = 0.8
_MOST_FITTED_AHEAD = 4


@dataclass(frozen=True)
class _Key:
    """A matcher, and what a probe has. Strangers' scores depend on both, so each key has its own threshold."""

    matcher: str
    protocol: Protocol
    amount: int


class ScorerCache:
    def __init__(self, records: RecordStore) -> None:
        self._records = records
        self._version = ""
        self._current: dict[_Key, Scorer] = {}
        self._unsaved: set[_Key] = set()
        self._latest: dict[_Key, Scorer] = {}
        """May be from before the last enrolments, and may lack a calibration."""
        self._searches_version: tuple[str, ...] = ()
        self._searches: dict[_Key, SearchRecord | None] = {}
        self._widened: dict[_Key, tuple[SearchRecord, Scorer]] = {}
        """Scorers whose calibration has the whole gallery's searches."""

    @property
    def version(self) -> tuple[str, str]:
        """Changes when the model does, or when something is erased."""
        return self._records.state.cohort_version, self._records.state.erasure_version

    def for_probe(self, probe: ConformedSession, matcher: str | None = None) -> Scorer:
        """For the gallery's own matcher, unless another is named."""
        return self._with_searches(self._key(probe, matcher))

    def for_screening(self, probe: ConformedSession) -> Scorer:
        """The default matcher's. Its model is the same for probes of any amount."""
        return self._of_cohort(self._whole_key(probe, self._records.modality.default_matcher))

    def amount(self, probe: ConformedSession) -> int:
        return self._records.modality.amount(probe, lambda: self.for_screening(probe))

    def _with_searches(self, key: _Key) -> Scorer:
        scorer = self._of_cohort(key)
        if (record := self._search_record(key)) is None or scorer.calibration is None:
            return scorer
        if self._widened.get(key, (None,))[0] is not record:
            calibration = replace(scorer.calibration, searches=Searches(record.best, record.searched))
            self._widened[key] = record, replace(scorer, calibration=calibration, hubs=record.hubs)
        return self._widened[key][1]

    def cohort_hubs(self, probe: ConformedSession) -> dict[str, float]:
        return dict(self._of_cohort(self._key(probe, None)).hubs)

    def search_record(self, probe: ConformedSession) -> SearchRecord | None:
        return self._search_record(self._key(probe, None))

    def keep_searches(self, probe: ConformedSession, record: SearchRecord) -> None:
        key = self._key(probe, None)
        if self._records.writing:
            search_records.save(self._records, self._record_number(key), record)
            self._records.state.searches_version = new_version()
        self._search_record(key)
        self._searches[key] = record

    def _of_cohort(self, key: _Key) -> Scorer:
        if (scorer := self._known(key)) is None:
            scorer = self._current[key] = self._latest[key] = self._fit(key, calibrated=True)
            self._unsaved.add(key)
        return scorer

    def save_fitted(self) -> None:
        """Call it at the end of a writing transaction. They may have been fitted before it, with no lock."""
        if self._version == self._records.state.cohort_version:
            for key in self._unsaved:
                scorer_records.save(self._records, self._record_number(key), self._current[key], key.amount)
        self._unsaved = set()

    def fit_without(self, subject: str) -> Callable[[], None]:
        """Fits the scorers that erasing this person calls for. Call the result in the erasure's transaction.

        Otherwise everyone's next decision would wait for the fit. A small cohort's fit is too quick to matter.
        """
        records, members = self._records, cohort.members(self._records)
        if subject not in members or len(members) < COHORT_SIZE or records.matcher().closed_set:
            return lambda: None
        after, fitted = cohort.members_after(records, subject), {}
        # A fit that fails must not stop the erasure.
        with suppress(BiometricError):
            fitted = {key: self._fit(key, calibrated=True, members=after) for key in self._usual_keys()}

        def keep() -> None:
            if cohort.members(records) == after:
                self._version, self._current, self._unsaved = records.state.cohort_version, fitted, set(fitted)
                self._latest = dict(fitted)

        return keep

    def _usual_keys(self) -> list[_Key]:
        """Those of the stored scorers that are for probes with every stimulus."""
        modality = self._records.modality
        names = {self._records.state.matcher, modality.default_matcher}
        amounts = sorted(scorer_records.amounts(self._records))
        keys = (_Key(name, modality.protocol, amount) for amount in amounts for name in names)
        return [key for key in keys if self._known(key)][:_MOST_FITTED_AHEAD]

    def _search_record(self, key: _Key) -> SearchRecord | None:
        version = *self.version, self._records.state.searches_version
        if self._searches_version != version:
            self._searches_version, self._searches, self._widened = version, {}, {}
        if key not in self._searches:
            self._searches[key] = search_records.load(self._records, self._record_number(key))
        return self._searches[key]

    def recent(self, probe: ConformedSession, matcher: str | None = None, calibrated: bool = True) -> Scorer:
        """May lack the newest fifth of the cohort, so that a run of enrolments does not train after each one."""
        key = self._whole_key(probe, matcher)
        if self._known(key):
            return self._with_searches(key)
        scorer = self._latest.get(key)
        if scorer and not scorer.matcher.closed_set and (scorer.calibration or not calibrated):
            seen, now = list(scorer.cohort.names), cohort.members(self._records)
            only_grew = seen == now[: len(seen)]
            is_full = len(now) == COHORT_SIZE
            if only_grew and len(seen) >= max(_STEADY_FROM, _RECENT_SHARE * len(now)) and not is_full:
                return scorer
        if calibrated or cohort.size(self._records) >= COHORT_SIZE:
            return self._with_searches(key)
        self._latest[key] = self._fit(key, calibrated=False)
        return self._latest[key]

    def _key(self, probe: ConformedSession, matcher: str | None) -> _Key:
        return _Key(matcher or self._records.state.matcher, probe.protocol, self.amount(probe))

    def _whole_key(self, probe: ConformedSession, matcher: str | None) -> _Key:
        return _Key(matcher or self._records.state.matcher, probe.protocol, self._records.modality.amount(probe, None))

    def _known(self, key: _Key) -> Scorer | None:
        if self._version != self._records.state.cohort_version:
            self._version, self._current, self._unsaved = self._records.state.cohort_version, {}, set()
        if key in self._current:
            return self._current[key]
        if stored := scorer_records.load(self._records, self._record_number(key), self._matcher(key)):
            self._current[key] = self._latest[key] = stored
        return stored

    def _matcher(self, key: _Key) -> Matcher[Any]:
        whole = self._records.modality.matcher(key.matcher)
        if whole.needs_every_stimulus and key.protocol != whole.protocol:
            stimuli = ", ".join(self._records.modality.stimuli)
            raise BiometricError(f"The matcher {key.matcher} needs every stimulus.", f"give a probe with {stimuli}.")
        return whole if whole.takes_partial_probes else modality_of(key.protocol).matcher(key.matcher)

    def _record_number(self, key: _Key) -> int:
        identity = "amount", key.matcher, self._matcher(key).revision, key.protocol.to_json()["stimuli"], key.amount
        return int.from_bytes(hashlib.sha256(repr(identity).encode()).digest()[:7])

    def _fit(self, key: _Key, calibrated: bool, members: list[str] | None = None) -> Scorer:
        records, matcher, people, probes = self._records, self._matcher(key), {}, {}
        as_template, of_probes = modality_of(matcher.protocol).narrow, modality_of(key.protocol)
        for name in track(members or cohort.members(records, everyone=matcher.closed_set), "Reading the cohort"):
            # One person's damaged record must not lock the others out.
            with suppress(DamagedError):
                sessions = records.cohort_sessions(name)
                people[name] = [matcher.extract(as_template(conformed)) for conformed in sessions]
                if calibrated:
                    probes[name] = matcher.extract(of_probes.cut_to(of_probes.narrow(sessions[-1]), key.amount))
        if not people and records.state.people:
            hint = f"{run('doctor')}, and restore a backup."
            raise DamagedError(f"{records.path} has no intact session.", hint)
        if not people:
            raise BiometricError(f"Nobody is enrolled in {records.path}.", f"add people with {command('enroll')}.")
        training_set = TrainingSet.of(matcher, people)
        return training_set.fit_and_calibrate(probes) if calibrated else training_set.fit(t_norm=False)
