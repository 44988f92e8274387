"""Calibrated scorers, kept in memory and in the store until the cohort changes."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from biometric.conformed import ConformedSession
from biometric.errors import BiometricError, DamagedError
from biometric.gallery.storage import codec, cohort
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.matching.calibration import Calibration
from biometric.matching.interface import Templates
from biometric.matching.scorer import Scorer
from biometric.matching.training_set import COHORT_SIZE, TrainingSet, usual_examples
from biometric.modalities import modality_of
from biometric.progress import track
from biometric.protocol import Protocol

_STEADY_FROM = 20
_RECENT_SHARE = 0.8


@dataclass(frozen=True)
class _ProbeShape:
    """What a probe has. Strangers' scores depend on it, so each shape has its own threshold."""

    protocol: Protocol
    examples: int

    @classmethod
    def of(cls, probe: ConformedSession) -> Self:
        return cls(probe.protocol, usual_examples(probe.examples))

    @property
    def record_number(self) -> int:
        key = self.protocol.to_json()["stimuli"], self.examples
        return int.from_bytes(hashlib.sha256(repr(key).encode()).digest()[:7])


class ScorerCache:
    def __init__(self, records: RecordStore) -> None:
        self._records = records
        self._version = self._built_by = ""
        self._cached: dict[_ProbeShape, Scorer] = {}

    def for_probe(self, probe: ConformedSession) -> Scorer:
        state, shape = self._records.state, _ProbeShape.of(probe)
        if self._version != state.cohort_version:
            self._version, self._cached = state.cohort_version, {}
        if shape not in self._cached:
            self._cached[shape] = self._load(shape) or self._fit(shape)
        self._built_by = state.built_by
        return self._cached[shape]

    def recent(self, probe: ConformedSession) -> Scorer:
        """May lack the newest fifth of the cohort, so that a run of enrolments does not train after each one."""
        scorer = self._cached.get(_ProbeShape.of(probe))
        if scorer and self._built_by == self._records.state.built_by and not scorer.matcher.closed_set:
            seen, now = list(scorer.cohort.names), cohort.members(self._records)
            only_grew = seen == now[: len(seen)]
            if only_grew and len(seen) >= max(_STEADY_FROM, _RECENT_SHARE * len(now)) and len(now) < COHORT_SIZE:
                return scorer
        return self.for_probe(probe)

    def _fit(self, shape: _ProbeShape) -> Scorer:
        records, modality = self._records, modality_of(shape.protocol)
        matcher, people, probes = modality.matcher(records.state.matcher), {}, {}
        for name in track(cohort.members(records), "Reading the cohort"):
            # One person's damaged record must not lock the others out.
            with suppress(DamagedError):
                sessions = [modality.narrow(conformed) for conformed in self._sessions(name)]
                people[name] = [matcher.extract(conformed) for conformed in sessions]
                probes[name] = matcher.extract(sessions[-1].take(slice(shape.examples)))
        if not people and records.state.people:
            hint = "run `biometric doctor`, and restore a backup."
            raise DamagedError(f"{records.path} has no intact session.", hint)
        if not people:
            raise BiometricError(f"Nobody is enrolled in {records.path}.", "add people with `biometric enroll`.")
        scorer = TrainingSet.of(matcher, people).fit_and_calibrate(probes)
        if records.writable:
            self._save(shape, scorer)
        return scorer

    def _sessions(self, name: str) -> list[ConformedSession]:
        if person := self._records.find(name):
            return self._records.conformed_sessions(person)
        return [self._records.modality.conform(self._records.background_session(name))]

    def _save(self, shape: _ProbeShape, scorer: Scorer) -> None:
        arrays = {f"model/{name}": array for name, array in scorer.model.items()}
        arrays["cohort"] = scorer.cohort.values
        arrays["strangers"] = scorer.calibration.strangers if scorer.calibration else np.zeros(0)
        fields = {"names": scorer.cohort.names, "version": self._records.state.cohort_version}
        self._records.store.put(GALLERY, cohort.SCORER_KIND, shape.record_number, codec.pack(fields, arrays))

    def _load(self, shape: _ProbeShape) -> Scorer | None:
        if not (data := self._records.intact(GALLERY, cohort.SCORER_KIND, shape.record_number)):
            return None
        fields, arrays = codec.unpack(data)
        if fields["version"] != self._records.state.cohort_version:
            return None
        model = {name.removeprefix("model/"): array for name, array in arrays.items() if name.startswith("model/")}
        matcher = modality_of(shape.protocol).matcher(self._records.state.matcher)
        templates = Templates(fields["names"], arrays["cohort"])
        if not arrays["strangers"].size:
            return Scorer(matcher, model, templates, uses_t_norm=False)
        calibration = Calibration(arrays["strangers"], len(templates.names), matcher.steepest_tail)
        return Scorer(matcher, model, templates, matcher.t_norm, calibration)
