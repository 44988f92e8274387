"""Calibrates a large gallery by searching it with its own people, a few at a time."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from biometric.gallery.decisions.scoring import template_rows
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.search_records import SearchRecord
from biometric.matching import shortlist
from biometric.matching.hubs import hub_offsets
from biometric.matching.training_set import COHORT_SIZE
from biometric.modalities import modality_of
from biometric.support.errors import DamagedError
from biometric.values.conformed import ConformedSession

STEP = 32
"""Searches between two chances for others to use the gallery."""
_SEARCHES = 512
"""They measure a rate of 1% to within about a third, in a few seconds."""
_RANKS = 8
_FEWEST_PEOPLE = 1.25 * COHORT_SIZE
_STALE_AFTER_GROWTH = 1.5
_MOST_SCORED_EXACTLY = 4000
"""For a matcher with no shortlist, a search is of this many templates at most."""
_MOST_PEOPLE_IN_HASTE = 25_000
"""Reading more templates than this would take too long for a verification."""
_HUB_SUSPECTS, _HUB_PROBES = 64, 100


def is_due(repository: Repository, probe: ConformedSession, in_haste: bool) -> bool:
    people = repository.state.people
    if people < _FEWEST_PEOPLE or repository.matcher().closed_set or (in_haste and people > _MOST_PEOPLE_IN_HASTE):
        return False
    record = repository.scorers.search_record(probe)
    if record is None:
        return True
    return not in_haste and (not record.complete or people > _STALE_AFTER_GROWTH * record.people)


class SearchRun:
    """Each method is called inside a transaction, and the gallery may change between them."""

    def __init__(self, repository: Repository, probe: ConformedSession, in_haste: bool) -> None:
        self._repository, self._probe, self._complete = repository, probe, not in_haste
        self._scorer = replace(repository.scorers.for_probe(probe), hubs={})
        self._amount = repository.scorers.amount(probe)
        self._version, self._people = repository.scorers.version, repository.state.people
        names = repository.index.names()
        # People whom the model never saw come first, spread evenly over the order of enrolment.
        outside = [name for name in names if not self._scorer.knows(name)]
        count = STEP if in_haste else _SEARCHES
        chosen = outside[:: max(1, len(outside) // count)] + [name for name in names if self._scorer.knows(name)]
        self.steps = [chosen[start : start + STEP] for start in range(0, min(count, len(chosen)), STEP)]
        self._shortlisted = self._people >= shortlist.WORTH_IT_FROM and self._scorer.embedding is not None
        self._targets = names if self._shortlisted else names[:: 1 + len(names) // _MOST_SCORED_EXACTLY]
        self._features: dict[str, Any] = {}
        self._found: dict[str, list[tuple[float, str]]] = {}

    def search(self, names: list[str]) -> None:
        repository, scorer = self._repository, self._scorer
        if repository.scorers.version != self._version:
            return
        features = {name: found for name in names if (found := self._extract(name)) is not None}
        rows = template_rows(repository, scorer)
        if self._shortlisted and scorer.embedding:
            groups = [
                ([name], repository.index.likeliest(rows, scorer.embedding, own, shortlist.LENGTH))
                for name, own in features.items()
            ]
        else:
            groups = [(list(features), repository.index.named(self._targets, rows))] if features else []
        for probes, templates in groups:
            for name, scores in zip(probes, scorer.scores([features[name] for name in probes], templates).final):
                best = [place for place in np.argsort(-scores)[: _RANKS + 1] if templates.names[place] != name]
                self._found[name] = [(float(scores[place]), templates.names[place]) for place in best[:_RANKS]]
        if len(self._features) < _HUB_PROBES:
            self._features |= features

    def finish(self) -> None:
        """Keeps the result, unless someone was erased or the model changed in the meantime."""
        repository = self._repository
        found = {name: own for name, own in self._found.items() if len(own) == _RANKS}
        if repository.scorers.version != self._version:
            return
        hubs = repository.scorers.cohort_hubs(self._probe) | (self._hubs() if found else {})
        best = np.array([[score - hubs.get(name, 0) for score, name in own] for own in found.values()])
        names = [[name for _, name in own] for own in found.values()]
        searched = len(self._targets) - 1
        record = SearchRecord(
            self._people, searched, list(self._found), names, best.reshape(-1, _RANKS), hubs, self._complete
        )
        repository.scorers.keep_searches(self._probe, record)

    def _extract(self, name: str) -> Any:
        """The person's newest session that passed the gate, cut to look like the probe."""
        with suppress(DamagedError):
            person = self._repository.find(name)
            if person and (passed := [s for s in person.sessions if s["passed"] and not s["held"]]):
                [session] = self._repository.conformed_sessions(replace(person, sessions=passed[-1:]))
                modality = modality_of(self._probe.protocol)
                return self._scorer.matcher.extract(modality.cut_to(modality.narrow(session), self._amount))
        return None

    def _hubs(self) -> dict[str, float]:
        """Those who were found most often are scored against the same probes, to see whether they stand out."""
        scorer = self._scorer
        counts = Counter(name for own in self._found.values() for _, name in own)
        suspects = [name for name, count in counts.most_common(_HUB_SUSPECTS) if count > 1]
        templates = self._repository.index.named(suspects, template_rows(self._repository, scorer))
        if not templates.names or scorer.calibration is None:
            return {}
        scores, probes = scorer.scores(list(self._features.values()), templates).final, np.array(list(self._features))
        columns = {name: scores[probes != name, place] for place, name in enumerate(templates.names)}
        return hub_offsets(columns, scorer.calibration.strangers)
