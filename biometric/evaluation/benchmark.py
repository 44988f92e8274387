"""Enrols each session and probes with the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from biometric.errors import BiometricError
from biometric.evaluation.corpus import Corpus
from biometric.evaluation.metrics import eer
from biometric.matching.catalogue import MATCHERS, make_matcher
from biometric.matching.scorer import FEWEST_PEOPLE, Scorer
from biometric.progress import track


def run_benchmark(corpus: Corpus, names: Sequence[str]) -> dict[str, Any]:
    results, warnings = [], list(corpus.notes)
    for name in track(names or list(MATCHERS), "Matchers"):
        try:
            matcher = make_matcher(name, corpus.protocol)
        except BiometricError as error:
            if names:
                raise
            warnings.append(f"Left out: {error}")
            continue
        correct, genuine, impostor = [], [], []
        for round_ in corpus.rounds():
            people = {subject: [matcher.describe(sample.signals)] for subject, sample in round_.enrolled.items()}
            scorer = Scorer.train(matcher, people, len(people) >= FEWEST_PEOPLE)
            for probe in round_.genuine:
                scores = scorer.scores(matcher.describe(probe.signals), scorer.cohort)[1]
                own = list(people).index(probe.subject)
                correct.append(scores.argmax() == own)
                genuine.append(scores[own])
                impostor.append(np.delete(scores, own))
        rate = eer(np.array(genuine), np.concatenate(impostor))
        results.append({"matcher": name, "probes": len(correct), "correct": int(sum(correct)), "eer": rate})
    return {"simulated": corpus.simulated, "protocol": str(corpus.protocol), "results": results, "warnings": warnings}
