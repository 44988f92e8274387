import numpy as np
import pytest

from biometric.matching.hubs import hub_offsets


def test_only_a_template_that_attracts_everybody_is_shifted():
    scores = np.random.default_rng(0).normal(size=(60, 100))
    scores[7] += 2
    offsets = hub_offsets({str(k): own for k, own in enumerate(scores)}, scores.ravel())
    assert offsets == {"7": pytest.approx(2, abs=0.4)}
