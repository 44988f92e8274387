"""How often the paired comparison calls two equally good matchers different, on SIMULATED scores.

Both matchers share each person's difficulty and part of each trial's noise. Each also suits some people better than
the other does, which is what a test that resamples trials would mistake for a difference.
"""

import numpy as np

from biometric.evaluation.metrics.comparison import compare_matchers
from biometric.evaluation.metrics.rates import Pairs
from biometric.evaluation.metrics.trial_list import ENROLLED_IMPOSTOR, GENUINE, SessionName, TrialList

EXPERIMENTS, RESAMPLES = 400, 200


def equal_matchers(rng: np.random.Generator, people: int) -> dict[str, TrialList]:
    """Everyone enrols one session and probes with two."""
    sessions = [SessionName(f"S{person:02}", name) for person in range(people) for name in "abc"]
    places = np.arange(len(sessions))
    probe, enrolled = map(np.ravel, np.meshgrid(places[places % 3 > 0], places[::3], indexing="ij"))
    probing, claimed = probe // 3, enrolled // 3
    genuine = probing == claimed
    shared_noise, ease = rng.normal(0, 0.6, len(probe)), rng.normal(2, 0.7, people)
    matchers = {}
    for name in "ab":
        scores = shared_noise + rng.normal(0, 0.6, len(probe)) + rng.normal(0, 0.4, (people, people))[probing, claimed]
        scores[genuine] += (ease + rng.normal(0, 0.7, people))[probing[genuine]]
        kind = np.where(genuine, GENUINE, ENROLLED_IMPOSTOR)
        matchers[name] = TrialList(sessions, Pairs(probe, enrolled, scores), kind, np.ones(len(probe), int))
    return matchers


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"SIMULATED scores: the share of {EXPERIMENTS} experiments with p < 0.05")
    for people in (8, 20):
        runs = [compare_matchers(equal_matchers(rng, people), "a", "b", RESAMPLES)["rates"] for _ in range(EXPERIMENTS)]
        shares = [f"{rows[0]['rate']} {np.mean([row['p_value'] < 0.05 for row in rows]):.1%}" for rows in zip(*runs)]
        print(f"{people} people: {', '.join(shares)}")


if __name__ == "__main__":
    main()
