"""Calibrated scorers, kept in memory and in the store until the cohort changes."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from biometric.conformed import ConformedSession
from biometric.errors import BiometricError, DamagedError
from biometric.gallery.storage import codec, cohort
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.matching.calibration import Calibration
from biometric.matching.interface import Matcher, Templates
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE, TrainingSet, usual_examples
from biometric.modalities import modality_of
from biometric.progress import track
from biometric.protocol import Protocol

_STEADY_FROM = 20
_RECENT_SHARE = 0.8


@dataclass(frozen=True)
class _Key:
    """A matcher, and what a probe has. Strangers' scores depend on both, so each key has its own threshold."""

    matcher: str
    protocol: Protocol
    examples: int


class ScorerCache:
    def __init__(self, records: RecordStore) -> None:
        self._records = records
        self._version = ""
        self._current: dict[_Key, Scorer] = {}
        self._latest: dict[_Key, Scorer] = {}
        """May be from before the last enrolments, and may lack a calibration."""

    def for_probe(self, probe: ConformedSession, matcher: str | None = None) -> Scorer:
        """For the gallery's own matcher, unless another is named."""
        key = self._key(probe, matcher)
        if (scorer := self._known(key)) is None:
            scorer = self._current[key] = self._latest[key] = self._fit(key, calibrated=True)
            if self._records.writing:
                self._save(key, scorer)
        return scorer

    def recent(self, probe: ConformedSession, matcher: str | None = None, calibrated: bool = True) -> Scorer:
        """May lack the newest fifth of the cohort, so that a run of enrolments does not train after each one."""
        key = self._key(probe, matcher)
        if scorer := self._known(key):
            return scorer
        scorer = self._latest.get(key)
        if scorer and not scorer.matcher.closed_set and (scorer.calibration or not calibrated):
            seen, now = list(scorer.cohort.names), cohort.members(self._records)
            only_grew = seen == now[: len(seen)]
            is_full = len(now) == COHORT_SIZE
            if only_grew and len(seen) >= max(_STEADY_FROM, _RECENT_SHARE * len(now)) and not is_full:
                return scorer
        if calibrated or cohort.size(self._records) >= COHORT_SIZE:
            return self.for_probe(probe, matcher)
        self._latest[key] = self._fit(key, calibrated=False)
        return self._latest[key]

    def _key(self, probe: ConformedSession, matcher: str | None) -> _Key:
        return _Key(matcher or self._records.state.matcher, probe.protocol, usual_examples(probe.examples))

    def _known(self, key: _Key) -> Scorer | None:
        if self._version != self._records.state.cohort_version:
            self._version, self._current = self._records.state.cohort_version, {}
        if key not in self._current and (stored := self._load(key)):
            self._current[key] = self._latest[key] = stored
        return self._current.get(key)

    def _matcher(self, key: _Key) -> Matcher[Any]:
        whole = self._records.modality.matcher(key.matcher)
        return whole if whole.takes_partial_probes else modality_of(key.protocol).matcher(key.matcher)

    def _record_number(self, key: _Key) -> int:
        identity = key.matcher, self._matcher(key).revision, key.protocol.to_json()["stimuli"], key.examples
        return int.from_bytes(hashlib.sha256(repr(identity).encode()).digest()[:7])

    def _fit(self, key: _Key, calibrated: bool) -> Scorer:
        records, matcher, people, probes = self._records, self._matcher(key), {}, {}
        as_template, as_probe = modality_of(matcher.protocol).narrow, modality_of(key.protocol).narrow
        for name in track(cohort.members(records, everyone=matcher.closed_set), "Reading the cohort"):
            # One person's damaged record must not lock the others out.
            with suppress(DamagedError):
                sessions = records.cohort_sessions(name)
                people[name] = [matcher.extract(as_template(conformed)) for conformed in sessions]
                if calibrated:
                    probes[name] = matcher.extract(as_probe(sessions[-1]).take(slice(key.examples)))
        if not people and records.state.people:
            hint = "run `biometric doctor`, and restore a backup."
            raise DamagedError(f"{records.path} has no intact session.", hint)
        if not people:
            raise BiometricError(f"Nobody is enrolled in {records.path}.", "add people with `biometric enroll`.")
        training_set = TrainingSet.of(matcher, people)
        return training_set.fit_and_calibrate(probes) if calibrated else training_set.fit(t_norm=False)

    def _save(self, key: _Key, scorer: Scorer) -> None:
        arrays = {f"model/{name}": array for name, array in scorer.model.items()}
        arrays["cohort"] = scorer.cohort.values
        arrays["strangers"] = scorer.calibration.strangers if scorer.calibration else np.zeros(0)
        fields = {"names": scorer.cohort.names, "version": self._records.state.cohort_version}
        self._records.store.put(GALLERY, cohort.SCORER_KIND, self._record_number(key), codec.pack(fields, arrays))

    def _load(self, key: _Key) -> Scorer | None:
        if not (data := self._records.intact(GALLERY, cohort.SCORER_KIND, self._record_number(key))):
            return None
        fields, arrays = codec.unpack(data)
        if fields["version"] != self._records.state.cohort_version:
            return None
        model = {name.removeprefix("model/"): array for name, array in arrays.items() if name.startswith("model/")}
        matcher = self._matcher(key)
        templates = Templates(fields["names"], arrays["cohort"])
        if not arrays["strangers"].size:
            return Scorer(matcher, model, templates, uses_t_norm=False)
        calibration = Calibration(arrays["strangers"], len(templates.names), matcher.scale)
        return Scorer(matcher, model, templates, matcher.t_norm, calibration)
