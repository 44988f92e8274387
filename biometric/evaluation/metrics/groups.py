"""One matcher's figures for each value of a manifest's column, or by the days between enrolment and probe."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from biometric.evaluation.data.columns import DAYS, days_of, values_of
from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.metrics.rates import Pairs, Tally, pairs
from biometric.evaluation.trials.end_to_end import Played
from biometric.evaluation.trials.scoring import Decided, Trials
from biometric.values.session import Array

_LAST_DAYS = (0, 7, 30, 90, 180, 365, 730)
"""Of each bin: the same day, a week, a month, a quarter, half a year, one year and two."""
_BINS = ("0", *(f"{a + 1} to {b}" for a, b in pairwise(_LAST_DAYS)), f"over {_LAST_DAYS[-1]}")
_FEWEST_FOR_INTERVAL = 3
Figure = list[float] | None


class _Claim(NamedTuple):
    """An owner's, at a gallery. Besides a gallery's answers, `decision` may be `unserved`: they were not enrolled."""

    probe: int
    group: str
    decision: str


class _Grouping:
    """A trial goes by its probe's value. Sessions are places in the corpus, where those that failed come last."""

    def __init__(self, corpus: Corpus, column: str) -> None:
        self._sessions = corpus.with_failed().sessions
        described = [(f"{own.subject}/{own.name}", own.columns) for own in self._sessions]
        self._days = days_of(described) if column == DAYS else []
        self._values = [] if self._days else values_of(described, column)
        self.names = _BINS if self._days else sorted(set(self._values), key=_natural_order)

    def of_owner(self, probe: int, enrolled: Iterable[int]) -> str:
        """Days count from the nearest of the owner's sessions among `enrolled`, whether it came before or after."""
        if not self._days:
            return self._values[probe]
        own = (place for place in enrolled if self._sessions[place].subject == self._sessions[probe].subject)
        return _BINS[bisect_left(_LAST_DAYS, min(abs(self._days[probe] - self._days[place]).days for place in own))]

    def has_strangers(self, group: str, probes: Array) -> Array:
        """A stranger has no enrolment to count days from, so every bin of days has them all."""
        return np.ones(len(probes), bool) if self._days else np.array(self._values)[probes] == group


def by_column(corpus: Corpus, trials: Trials, played: Sequence[Played], column: str) -> list[dict[str, Any]]:
    """A row for each group that has trials. `played` is empty unless the benchmark is end to end."""
    grouping, tally = _Grouping(corpus, column), Tally(corpus.with_failed())
    places = {labelled: place for place, labelled in enumerate(corpus.sessions)}
    rounds = corpus.rounds()
    templates = {places[own[0]]: [places[s] for s in own] for round_ in rounds for own in round_.enrolled.values()}

    def groups_of(owners: Pairs) -> list[str]:
        return [grouping.of_owner(probe, templates[first]) for probe, first in zip(owners.probe, owners.enrolled)]

    genuine, is_first = tally.genuine(trials.closed), tally.ranks(trials.closed) == 1
    groups, strangers = np.array(groups_of(genuine)), pairs(trials.strangers) if trials.strangers else None
    claims = [claim for own in played for claim in _end_to_end_claims(own, grouping, tally)]
    for decided in () if played else trials.decided:
        owners, decisions = _owners(decided, tally)
        claims += map(_Claim, owners.probe, groups_of(owners), decisions)
    attempted = _strangers(trials.decided, tally) if trials.decided and column != DAYS else None

    rows = []
    for group in grouping.names:
        own, own_claims = genuine.where(groups == group), [claim for claim in claims if claim.group == group]
        people = len({*tally.person[own.probe], *(tally.person[claim.probe] for claim in own_claims)})
        figures = {"rank_1": _share(tally, is_first[groups == group], own.probe), "eer": None, "fmr": None}
        figures["mean_score"] = _where_enough(tally, tally.mean(own.score, own.probe), own.probe)
        if people and strangers:
            others = strangers.where(grouping.has_strangers(group, strangers.probe))
            if own.probe.size and others.probe.size:
                figures["eer"] = _where_enough(tally, tally.verification(own, others)["eer"], own.probe)
        if attempted:
            tried = attempted.where(grouping.has_strangers(group, attempted.probe))
            figures["fmr"] = _share(tally, tried.score, tried.probe, tried.enrolled)
        figures |= _claim_rates(tally, own_claims, end_to_end=bool(played))
        if any(figures.values()):
            row = {"value": group, "people": people, "probes": len(own.probe)}
            row |= {name: figure and figure[0] for name, figure in figures.items()}
            rows.append(row | {"intervals": {name: f[1:] for name, f in figures.items() if f and f[1:]}})
    return rows


def _owners(decided: Decided, tally: Tally) -> tuple[Pairs, Array]:
    """A gallery's genuine trials, and their decisions."""
    every = pairs([decided.block])
    return every.where(is_own := tally.is_genuine(every)), decided.decisions.ravel()[is_own]


def _strangers(galleries: Sequence[Decided], tally: Tally) -> Pairs:
    """Their claims, with whether each was accepted in place of its score."""
    found = []
    for own in galleries:
        every = pairs([own.block])._replace(score=own.decisions.ravel() == "accept")
        found.append(every.where(~np.isin(tally.person[every.probe], tally.person[own.block.enrolled])))
    return Pairs(*map(np.concatenate, zip(*found)))


def _end_to_end_claims(played: Played, grouping: _Grouping, tally: Tally) -> list[_Claim]:
    stored = [place for place in played.offered if place not in played.refused]
    answers = [(probe, "retry") for probe in played.unacquired]
    if played.decided:
        owners, decisions = _owners(played.decided, tally)
        answers += zip(owners.probe, decisions)
    claims = [_Claim(probe, grouping.of_owner(probe, stored), decision) for probe, decision in answers]
    return claims + [_Claim(probe, grouping.of_owner(probe, played.offered), "unserved") for probe in played.unserved]


def _claim_rates(tally: Tally, claims: Sequence[_Claim], end_to_end: bool) -> dict[str, Figure]:
    probes, decisions = np.array([own.probe for own in claims], int), np.array([own.decision for own in claims], str)
    made, acquired = decisions != "unserved", np.isin(decisions, ("accept", "reject"))
    rates = {"fnmr": _share(tally, decisions[acquired] == "reject", probes[acquired])}
    if end_to_end:
        rates["fta"] = _share(tally, decisions[made] == "retry", probes[made])
        rates["gfrr"] = _share(tally, decisions != "accept", probes)
    return rates


def _share(tally: Tally, hits: Array, probes: Array, *enrolled: Array) -> Figure:
    return _where_enough(tally, tally.share(hits, probes, *enrolled), probes)


def _where_enough(tally: Tally, figure: Figure, probes: Array) -> Figure:
    """Resampling one or two people gives a narrow interval that means nothing, so only the value is kept."""
    return figure if figure is None or len(set(tally.person[probes])) >= _FEWEST_FOR_INTERVAL else figure[:1]


def _natural_order(value: str) -> list[Any]:
    """Booth 2 comes before booth 10, and −10 dB before −5 dB."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", value)
    return [[float(part) if place % 2 else part.casefold() for place, part in enumerate(parts)], value]
