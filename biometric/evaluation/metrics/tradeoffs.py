"""What accuracy costs: sessions turned away, time spent recording, and the people it fails."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.metrics.error_rates import eer
from biometric.evaluation.metrics.rates import Tally, pairs
from biometric.evaluation.trials.scoring import Experiment, Trials
from biometric.quality.gate import LOWER_IS_BETTER, RULES, Gate, combine
from biometric.support.progress import track
from biometric.values.session import Array

_REFUSED_SHARES = np.arange(0, 0.7, 0.1)


def by_quality(corpus: Corpus, trials: Trials, tally: Tally) -> list[dict[str, Any]]:
    """Accuracy on the trials whose two sessions both pass, as each measure's limit tightens under each rule."""
    measured = [verdict["stimuli"] for verdict in corpus.verdicts(Gate())]
    curves = []
    for measure in next(iter(measured[0].values())):
        sign = -1 if measure in LOWER_IS_BETTER else 1
        taken = [[value for m in session.values() if (value := m[measure]) is not None] for session in measured]
        for rule in RULES if len(measured[0]) > 1 else RULES[:1]:
            values = np.array([sign * combine(own, measure, rule) if own else np.inf for own in taken])
            if np.isfinite(values).any():
                limits = np.unique(np.quantile(values[np.isfinite(values)], _REFUSED_SHARES, method="higher"))
                points = [
                    {"limit": float(sign * limit), "refused": float(np.mean(values < limit))}
                    | _accuracy(trials, tally, values >= limit)
                    for limit in limits
                ]
                curves.append({"measure": measure, "rule": rule, "points": points})
    return curves


def by_amount(experiment: Experiment) -> list[dict[str, Any]]:
    """Accuracy when probes have only the first stimuli, and only their first examples."""
    corpus = experiment.corpus
    most, tally = max(labelled.examples for labelled in corpus.sessions), Tally(corpus)
    lengths = [*(2**k for k in range(most.bit_length()) if 2**k < most), most]
    points = []
    amounts = list(product(enumerate(corpus.modality.parts(), 1), lengths))
    for (count, modality), examples in track(amounts, "Amounts"):
        trials = experiment.cut(examples, modality).run(strangers=True)
        accuracy = _accuracy(trials, tally, np.ones(len(corpus.sessions), bool))
        points.append({"stimuli": count, "sub_averages": examples} | accuracy)
    return points


def by_person(trials: Trials, tally: Tally) -> list[dict[str, Any]]:
    """Each person's mean score against themselves, and the best that anyone else reached as them."""
    genuine, others = tally.genuine(trials.closed), pairs(trials.strangers or trials.closed)
    others = others.where(~tally.is_genuine(others))
    probing, claimed, rows = tally.person[genuine.probe], tally.person[others.enrolled], []
    for person, name in enumerate(tally.names.tolist()):
        own, against = genuine.score[probing == person], others.where(claimed == person)
        if against.score.size:
            imitator = str(tally.names[tally.person[against.probe[against.score.argmax()]]])
            row = {"subject": name, "own_score": float(own.mean()) if own.size else None}
            rows.append(row | {"imitated_score": float(against.score.max()), "imitated_by": imitator})
    return rows


def _accuracy(trials: Trials, tally: Tally, passed: Array) -> dict[str, Any]:
    genuine = tally.genuine(trials.closed)
    kept = passed[genuine.probe] & passed[genuine.enrolled]
    blocks = [replace(block, scores=np.where(passed[block.enrolled], block.scores, -np.inf)) for block in trials.closed]
    rate = None
    if trials.strangers and kept.any():
        others = pairs(trials.strangers)
        scores = others.score[passed[others.probe] & passed[others.enrolled]]
        rate = eer(genuine.score[kept], scores) if scores.size else None
    rank_1 = float(np.mean(tally.ranks(blocks)[kept] == 1)) if kept.any() else None
    return {"probes": int(kept.sum()), "rank_1": rank_1, "eer": rate}
