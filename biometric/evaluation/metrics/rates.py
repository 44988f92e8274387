"""From trials to rates, each with an interval that resamples people."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from biometric.evaluation.metrics.error_rates import (
    ErrorCurve,
    cllr,
    eer,
    equal_error_rate,
    fnmr_at,
    identification_curve,
    minimum_cllr,
)
from biometric.evaluation.trials.end_to_end import Played
from biometric.evaluation.trials.scoring import ScoreMatrix, Trials
from biometric.values.session import Array

_RESAMPLES = 400
RANKS = 10


class Pairs(NamedTuple):
    """Trials in a row: the probe's and the enrolled session's places in the corpus, and the score."""

    probe: Array
    enrolled: Array
    score: Array

    def where(self, kept: Array) -> "Pairs":
        return Pairs(*(column[kept] for column in self))


def pairs(blocks: Sequence[ScoreMatrix], raw: bool = False) -> Pairs:
    columns = [
        (np.repeat(b.probes, len(b.enrolled)), np.tile(b.enrolled, len(b.probes)), (b.raw if raw else b.scores).ravel())
        for b in blocks
    ]
    return Pairs(*map(np.concatenate, zip(*columns)))


class _Labelled(Protocol):
    @property
    def subject(self) -> str: ...


class _HasSessions(Protocol):
    @property
    def sessions(self) -> Sequence[_Labelled]: ...


def draw_people(count: int, resamples: int) -> Array:
    """How often each person is drawn, with replacement, shaped (resamples, count). The seed is fixed."""
    return np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), resamples).astype(float)


class Tally:
    """Knows whose each session is. Trials of one person are not independent, so people are what is resampled."""

    def __init__(self, corpus: _HasSessions) -> None:
        self.names, self.person = np.unique([labelled.subject for labelled in corpus.sessions], return_inverse=True)
        self._draws = draw_people(len(self.names), _RESAMPLES)

    def is_genuine(self, trials: Pairs) -> Array:
        return self.person[trials.probe] == self.person[trials.enrolled]

    def genuine(self, blocks: Sequence[ScoreMatrix], raw: bool = False) -> Pairs:
        trials = pairs(blocks, raw)
        return trials.where(self.is_genuine(trials))

    def ranks(self, blocks: Sequence[ScoreMatrix]) -> Array:
        """Of the right person, for each probe, in the order of `genuine`. A tie counts against the matcher."""
        own = [block.scores[self.person[block.probes, None] == self.person[block.enrolled]] for block in blocks]
        return np.concatenate([(block.scores >= scores[:, None]).sum(1) for block, scores in zip(blocks, own)])

    def summarise(
        self, trials: Trials, played: Sequence[Played] = (), offered: "Tally | None" = None
    ) -> dict[str, Any]:
        """`offered` also knows the sessions that could not be read, which `played` counts."""
        ranks, single = self.ranks(trials.closed), self.ranks(trials.single)
        rates = {
            "rank_1": self.share(ranks == 1, self.genuine(trials.closed).probe),
            "single_rank_1": self.share(single == 1, self.genuine(trials.single).probe),
        }
        depth = np.arange(1, min(RANKS, len(self.names)) + 1)
        rates["rank_3"] = self.share(ranks <= 3, self.genuine(trials.closed).probe)
        rates |= self._verification(trials) | self._decisions(trials)
        if played:
            rates |= (offered or self)._failures(trials, played)
        raw = pairs(trials.closed, raw=True)
        return {
            "probes": len(ranks),
            "correct": int((ranks == 1).sum()),
            "single_probes": len(single),
            "single_correct": int((single == 1).sum()),
            "chance": 1 / len(self.names),
            "rank_k": (ranks[:, None] <= depth).mean(0).tolist(),
            "single_rank_k": (single[:, None] <= depth).mean(0).tolist(),
            **{name: rate and rate[0] for name, rate in rates.items()},
            "raw_eer": eer(raw.score[self.is_genuine(raw)], raw.score[~self.is_genuine(raw)]),
            **self._likelihood_costs(trials),
            "calibrated_cllr": self._calibrated_cllr(trials),
            "identification_curve": self._identification_curve(trials),
            "intervals": {name: rate[1:] for name, rate in rates.items() if rate},
        }

    def _likelihood_costs(self, trials: Trials) -> dict[str, float | None]:
        if not trials.strangers:
            return {"cllr": None, "min_cllr": None}
        scores = self.genuine(trials.closed).score, pairs(trials.strangers).score
        return {"cllr": cllr(*scores) if trials.are_log_ratios else None, "min_cllr": minimum_cllr(*scores)}

    def _calibrated_cllr(self, trials: Trials) -> float | None:
        """Of the log likelihood ratios that each gallery's calibration gave, for owners and for strangers."""
        genuine, strangers = [], []
        for decided in trials.decided:
            is_own = self.person[decided.block.probes, None] == self.person[decided.block.enrolled]
            genuine += decided.llrs[is_own].tolist()
            strangers += decided.llrs[~is_own.any(1)].ravel().tolist()
        return cllr(np.array(genuine), np.array(strangers)) if genuine and strangers else None

    def _identification_curve(self, trials: Trials) -> list[dict[str, float]]:
        """The corners of the curve: for each FPIR that occurs, the least FNIR."""
        if not trials.strangers:
            return []
        own = np.where(self.ranks(trials.closed) == 1, self.genuine(trials.closed).score, -np.inf)
        fpir, fnir = identification_curve(own, np.concatenate([block.scores.max(1) for block in trials.strangers]))
        _, first = np.unique(fpir, return_index=True)
        corners = first[np.diff(fnir[first], prepend=2) < 0]
        return [{"fpir": float(fpir[place]), "fnir": float(fnir[place])} for place in corners]

    def _verification(self, trials: Trials) -> dict[str, list[float] | None]:
        if not trials.strangers:
            return {"eer": None, "fnmr_at_1pct_fmr": None}
        return {**self.verification(self.genuine(trials.closed), pairs(trials.strangers))}

    def verification(self, genuine: Pairs, impostors: Pairs) -> dict[str, list[float]]:
        """The EER and the FNMR at 1% FMR, each as [value, low, high]."""
        rates = self.error_rates(genuine, impostors, np.vstack([np.ones(len(self.names)), self._draws]))
        people = len(set(self.person[genuine.probe]))
        return {name: _interval(rate[0], rate[1:][~np.isnan(rate[1:])], people) for name, rate in rates.items()}

    def error_rates(self, genuine: Pairs, impostors: Pairs, draws: Array) -> dict[str, Array]:
        """The EER and the FNMR at 1% FMR under each draw of people, or NaN where it leaves no trial of one kind.

        A genuine trial counts as often as its person was drawn, and an impostor's by the product for its two people.
        """
        curve, found = ErrorCurve(genuine.score, impostors.score), np.full((len(draws), 2), np.nan)
        own, probing, claimed = (self.person[p] for p in (genuine.probe, impostors.probe, impostors.enrolled))
        for row, draw in enumerate(draws):
            if (weights := draw[own]).any() and (others := draw[probing] * draw[claimed]).any():
                rates = curve.rates(weights, others)
                found[row] = equal_error_rate(*rates), fnmr_at(*rates, 0.01)
        return dict(zip(("eer", "fnmr_at_1pct_fmr"), found.T))

    def _decisions(self, trials: Trials) -> dict[str, list[float] | None]:
        """What the product's own thresholds gave."""
        if not trials.decided:
            return dict.fromkeys(("fmr", "fnmr", "detection_rate", "false_alarm_rate", "fpir", "fnir"))
        blocks = [decided.block for decided in trials.decided]
        every, probes = pairs(blocks), np.concatenate([block.probes for block in blocks])
        known = np.concatenate([np.isin(self.person[b.probes], self.person[b.enrolled]) for b in blocks])
        decisions = np.concatenate([decided.decisions.ravel() for decided in trials.decided])
        named = np.concatenate([decided.identified >= 0 for decided in trials.decided])
        found = self.person[np.concatenate([own.block.enrolled[own.identified] for own in trials.decided])]
        right = named & (found == self.person[probes])
        foreign = ~np.repeat(known, np.concatenate([np.full(len(b.probes), len(b.enrolled)) for b in blocks]))
        acquired = self.is_genuine(every) & (decisions != "retry")
        return {
            "fmr": self.share(decisions[foreign] == "accept", every.probe[foreign], every.enrolled[foreign]),
            "fnmr": self.share(decisions[acquired] == "reject", every.probe[acquired]),
            "detection_rate": self.share(right[known], probes[known]),
            "false_alarm_rate": self.share(named[~known], probes[~known]),
            "fpir": self.share(named[~known], probes[~known]),
            "fnir": self.share(~right[known], probes[known]),
        }

    def _failures(self, trials: Trials, played: Sequence[Played]) -> dict[str, list[float] | None]:
        """FTE is a share of enrolments, FTA of the genuine claims that were made, and GFRR of all that were due."""
        offered = np.array([place for own in played for place in own.offered])
        refused = np.array([place in own.refused for own in played for place in own.offered])
        claims: list[int] = []
        decisions: list[str] = []
        for decided in trials.decided:
            rows, columns = np.nonzero(self.person[decided.block.probes, None] == self.person[decided.block.enrolled])
            claims += decided.block.probes[rows].tolist()
            decisions += decided.decisions[rows, columns].tolist()
        unacquired = [place for own in played for place in own.unacquired]
        claims += unacquired
        decisions += ["retry"] * len(unacquired)
        unserved = [place for own in played for place in own.unserved]
        failed = [decision != "accept" for decision in decisions] + [True] * len(unserved)
        return {
            "fte": self.share(refused, offered),
            "fta": self.share(np.array([decision == "retry" for decision in decisions]), np.array(claims)),
            "gfrr": self.share(np.array(failed), np.array(claims + unserved)),
        }

    def share(self, hits: Array, *sessions: Array) -> list[float] | None:
        """The share of `hits`, and its interval. `sessions` are the one or two that each trial involves."""
        if not len(hits):
            return None
        people = tuple(self.person[places] for places in sessions)
        counts = np.zeros((2, *[len(self.names)] * len(people)))
        np.add.at(counts[0], people, hits)
        np.add.at(counts[1], people, 1)
        drawn = counts @ self._draws.T
        part, whole = drawn if len(people) == 1 else (drawn * self._draws.T).sum(1)
        return _interval(hits.mean(), part[whole > 0] / whole[whole > 0], np.count_nonzero(counts[1]) / len(people))

    def mean(self, values: Array, sessions: Array) -> list[float] | None:
        """[mean, low, high] of values that are no shares, such as scores."""
        if not len(values):
            return None
        weights = self._draws[:, self.person[sessions]]
        weights = weights[weights.any(1)]
        return [float(values.mean()), *np.quantile(weights @ values / weights.sum(1), [0.025, 0.975]).tolist()]


def _interval(value: float, resampled: Array, independent: float) -> list[float]:
    """[value, low, high] at 95%. Resampling cannot make an error where none was seen, so the rule of three does."""
    low, high = np.quantile(resampled, [0.025, 0.975])
    unseen = min(1.0, 3 / independent)
    return [float(value), float(1 - unseen if value == 1 else low), float(unseen if value == 0 else high)]
