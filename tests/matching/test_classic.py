from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biometric.matching.catalogue import make_matcher
from biometric.matching.classic import FORMULAS
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Session

# From an independent implementation: rank-1 enrolling test, then retest; and S01's retest against its test.
REFERENCE = {
    "pcc-time": (11, 12, 0.8501),
    "pcc-spectrum": (8, 9, 0.9449),
    "pcc-uncentred": (9, 11, 1.1866),
    "cosine": (10, 10, 0.9550),
    "pcc-harmonics": (10, 8, 0.9744),
    "pcc-sum": (9, 12, 1.7951),
    "pcc-joined": (10, 12, 0.8974),
    "pcc-joined-uncentred": (11, 12, 0.9520),
    "euclidean": (11, 12, -2504.04),
    "manhattan": (7, 12, -121757.7),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_counts_and_scores_match_the_reference(ottawa_corpus, name):
    matcher, matrices = make_matcher(name, ottawa_corpus.modality.protocol), []
    for round_ in ottawa_corpus.rounds():
        templates = matcher.templates(
            {subject: [matcher.extract(labelled.conformed)] for subject, [labelled] in round_.enrolled.items()}
        )
        matrices.append(matcher.score({}, templates, [matcher.extract(probe.conformed) for probe in round_.genuine]))
    assert [(m.argmax(1) == np.arange(14)).sum() for m in matrices] == list(REFERENCE[name][:2])
    assert matrices[0][0, 0] == pytest.approx(REFERENCE[name][2], abs=6e-5, rel=3e-6)


@given(st.sampled_from(list(FORMULAS)), st.integers(0, 1000), st.floats(0.01, 100))
def test_scores_are_symmetric_and_ignore_scale(name, seed, gain):
    matcher = make_matcher(name, EvokedProtocol(("a", "b"), (110, 150), ("L", "R"), 4000, 0, 256))
    one, other = (
        ConformedResponses(matcher.protocol, dict(zip("ab", x)), Session())
        for x in np.random.default_rng(seed).normal(size=(2, 2, 2, 2, 256))
    )
    louder = replace(other, traces={stimulus: gain * trace for stimulus, trace in other.traces.items()})
    one, other, louder = map(matcher.extract, (one, other, louder))
    there = matcher.score({}, matcher.templates({"": [one]}), [louder])
    assert there == pytest.approx(matcher.score({}, matcher.templates({"": [other]}), [one]), rel=1e-4, abs=1e-5)
