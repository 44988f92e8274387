"""The gallery's file, as decisions read it."""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

from biometric.decision import scorers
from biometric.decision.enrolled import Enrolled, ScorerKey, Settings
from biometric.decision.sample import Sample
from biometric.gallery.storage import cohort
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.scorer_cache import Entry, ScorerCache
from biometric.gallery.storage.template_index import TemplateIndex
from biometric.matching.interface import Templates
from biometric.matching.scorer import Scorer
from biometric.matching.shortlist import CoarseEmbedding
from biometric.modalities import AnyModality
from biometric.values.session import Array


class StoredPeople(Enrolled):
    def __init__(self, records: RecordStore) -> None:
        super().__init__({})
        self._records = records
        self.scorers, self.index = ScorerCache(records), TemplateIndex(records)
        self._claimed: ClaimedPerson | None = None

    def for_claim(self, claimed: ClaimedPerson | None) -> Self:
        """A view for one decision, which takes that person's sessions from `claimed`."""
        view = copy(self)
        view._claimed = claimed
        return view

    @property
    def title(self) -> str:
        return str(self._records.path)

    @property
    def settings(self) -> Settings:
        state = self._records.state
        return Settings(state.matcher, state.matcher, state.fmr, state.gate)

    @property
    def modality(self) -> AnyModality:
        return self._records.modality

    @property
    def people(self) -> int:
        return self._records.state.people

    @property
    def background(self) -> Sequence[str]:
        return self._records.state.background

    def cohort(self, everyone: bool = False) -> list[str]:
        return cohort.members(self._records, everyone)

    def names(self) -> list[str]:
        return self.index.names()

    def samples(self, name: str) -> list[Sample]:
        if self._claimed and self._claimed.person.subject == name:
            return self._claimed.without("held")
        return [Sample(self.modality, conformed) for conformed in self._records.cohort_sessions(name)]

    def count_learnt(self, name: str) -> int:
        return len(person.learnt) if (person := self._records.find(name)) else 0

    def anchor(self, name: str) -> list[Sample]:
        if self._claimed and self._claimed.person.subject == name:
            return self._claimed.without("held", "learnt")
        if (person := self._records.find(name)) is None:
            return self.samples(name)
        enrolled = person.without_learnt()
        return [Sample(self.modality, conformed) for conformed in self._records.template_sessions(enrolled)]

    def newest_good_sample(self, name: str) -> Sample | None:
        person = self._records.find(name)
        if person and (good := [own for own in person.sessions if own["passed"] and not own["held"]]):
            return Sample(self.modality, *self._records.conformed_sessions(replace(person, sessions=good[-1:])))
        return None

    def template(self, name: str) -> Array:
        return self.template_of(self.samples(name))

    def templates(self, rows: list[int], names: Collection[str] | None = None) -> Templates:
        return self.index.everyone(rows) if names is None else self.index.named(names, rows)

    def likeliest(self, rows: list[int], embedding: CoarseEmbedding, features: Any, length: int) -> Templates:
        return self.index.likeliest(rows, embedding, features, length)

    def scorer(self, key: ScorerKey) -> Scorer:
        entry = self.entry(key)
        return entry.with_searches or entry.of_cohort

    def entry(self, key: ScorerKey) -> Entry:
        return self.scorers.entry(key, scorers.matcher_of(self, key), lambda: scorers.fit(self, key))
