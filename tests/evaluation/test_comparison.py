import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_curve

from biometric import BiometricError
from biometric.evaluation.metrics.comparison import compare_matchers
from biometric.evaluation.metrics.rates import Pairs, draw_people
from biometric.evaluation.metrics.trial_list import ENROLLED_IMPOSTOR, GENUINE, STRANGER, SessionName, TrialList


def listed(scores, impostor=ENROLLED_IMPOSTOR, kept=None):
    """`scores` is (people, probes of each, people)."""
    people, probes, _ = scores.shape
    sessions = [SessionName(f"S{person:02}", str(k)) for person in range(people) for k in range(probes + 1)]
    probing, visit, claimed = (index.ravel() for index in np.indices(scores.shape))
    trials = Pairs(probing * (probes + 1) + visit + 1, claimed * (probes + 1), scores.ravel())
    kind = np.where(probing == claimed, GENUINE, impostor)
    kept = np.ones(scores.size, bool) if kept is None else kept.ravel()
    return TrialList(sessions, trials.where(kept), kind[kept], np.ones(kept.sum(), int))


def simulated(rng, people=12, probes=3, separation=2.0):
    own = separation + rng.normal(size=people)
    return rng.normal(size=(people, probes, people)) + np.diag(own)[:, None]


def compare(a, b, **options):
    found = compare_matchers({"a": listed(a), "b": listed(b)}, "a", "b", **options)
    return {row["rate"]: row for row in found["rates"]}


def test_rank_1_is_the_paired_t_test_on_people():
    rng = np.random.default_rng(1)
    a, b = simulated(rng, 16), simulated(rng, 16, separation=1)
    expected = stats.ttest_rel(*((scores.argmax(2) == np.arange(16)[:, None]).mean(1) for scores in (a, b)))
    found = compare(a, b)["rank_1"]
    assert found["p_value"] == pytest.approx(expected.pvalue, rel=0.2)
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected.confidence_interval()), abs=0.01)


def test_weights_give_what_copying_the_drawn_people_gives():
    rng = np.random.default_rng(2)
    a, b = simulated(rng), simulated(rng, separation=1)

    def fnmr(scores, people):
        same = np.broadcast_to((people[:, None] == people)[:, None], (12, 3, 12))
        own = np.concatenate([scores[person, :, person] for person in people])
        others = scores[people][:, :, people][~same]
        fmr, hits, _ = roc_curve([1] * len(own) + [0] * len(others), [*own, *others], drop_intermediate=False)
        return 1 - hits[fmr <= 0.01].max()

    drawn = [np.repeat(np.arange(12), counts.astype(int)) for counts in draw_people(12, 100)]
    error = np.std([fnmr(a, people) - fnmr(b, people) for people in drawn], ddof=1) * np.sqrt(12 / 11)
    difference = fnmr(a, np.arange(12)) - fnmr(b, np.arange(12))
    found = compare(a, b, resamples=100)["fnmr_at_1pct_fmr"]
    assert found["difference"] == pytest.approx(difference)
    assert found["high"] == pytest.approx(difference + stats.t.ppf(0.975, 11) * error)
    assert found["p_value"] == pytest.approx(2 * stats.t.sf(abs(difference) / error, 11))


def test_a_matcher_does_not_differ_from_itself_on_another_scale():
    scores = simulated(np.random.default_rng(3))
    for row in compare(scores, np.exp(scores), resamples=100).values():
        assert (row["difference"], row["low"], row["high"], row["p_value"]) == (0, 0, 0, 1)


def test_equal_matchers_are_seldom_called_different_though_their_trials_cluster():
    rng = np.random.default_rng(4)
    runs = [compare(simulated(rng, probes=10), simulated(rng, probes=10), resamples=60) for _ in range(100)]
    for rate in runs[0]:
        assert sum(run[rate]["p_value"] < 0.05 for run in runs) <= 10


def test_a_better_matcher_is_found_and_the_order_only_flips_the_sign():
    rng = np.random.default_rng(5)
    good, poor = simulated(rng, 20, separation=4), simulated(rng, 20, separation=1)
    forth, back = compare(good, poor, resamples=200), compare(poor, good, resamples=200)
    assert forth["eer"]["high"] < 0 < forth["rank_1"]["low"]
    for rate, row in forth.items():
        assert row["p_value"] == back[rate]["p_value"] < 0.01 and row["low"] == -back[rate]["high"]


def test_four_people_prove_no_more_than_a_sign_test():
    perfect = np.eye(4)[:, None]
    assert compare(perfect, -perfect, resamples=100)["rank_1"]["p_value"] == stats.binomtest(4, 4).pvalue


def test_other_trials_give_a_warning_and_other_people_an_error():
    scores = simulated(np.random.default_rng(6))
    kept = np.ones(scores.shape, bool)
    kept[0, :, 1] = False
    matchers = {"all": listed(scores), "most": listed(scores, kept=kept), "fewer": listed(scores[1:, :, 1:])}
    matchers["strangers"] = listed(scores, STRANGER)
    found = compare_matchers(matchers, "all", "most", 50)
    assert found["warnings"][0].startswith("3 trials were scored by only one")
    assert [row["rate"] for row in found["rates"]] == ["eer", "fnmr_at_1pct_fmr"]
    for other, cause in (("fewer", "same people"), ("strangers", "kind of impostor"), ("x", "no matcher called")):
        with pytest.raises(BiometricError, match=cause):
            compare_matchers(matchers, "all", other, 50)
