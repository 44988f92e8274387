from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from biometric import read_session
from biometric.evaluation.benchmark import Plan, run_benchmark
from biometric.evaluation.data.loading import make_corpus
from biometric.matching.catalogue import DEFAULT, make_matcher
from biometric.matching.likelihood import parameters
from biometric.matching.likelihood.between_days import learnt
from biometric.matching.likelihood.model import Estimate, TwoCovarianceModel, independent_share
from biometric.matching.likelihood.typicality import prediction_factor
from biometric.matching.scorer import OperatingPoint
from biometric.matching.training_set import TrainingSet
from biometric.preprocessing.responses import conform_responses
from biometric.simulation.faults import step, tone_at_harmonic, with_fault
from biometric.simulation.listeners import RATE_HZ, SAMPLES, VOWELS, Listener
from biometric.values.protocol import EvokedProtocol, ProtocolSpec

PROTOCOL = EvokedProtocol(VOWELS, (100.0,) * 4, ("1",), RATE_HZ, 0.0, SAMPLES)
MATCHER = make_matcher("likelihood", PROTOCOL)
COUNT = 16


def signals(number, day, change=lambda trace: trace, **options):
    return conform_responses(with_fault(Listener(1, number).session(day, **options), lambda x, _: change(x)), PROTOCOL)


def own_scores(enrolled_days=(0,), enrolled_change=lambda trace: trace, **probe):
    sessions = {str(n): [MATCHER.extract(signals(n, day)) for day in enrolled_days] for n in range(COUNT)}
    sessions["0"] = [MATCHER.extract(signals(0, day, enrolled_change)) for day in enrolled_days]
    people = TrainingSet.of(MATCHER, sessions)
    probes = [MATCHER.extract(signals(n, 9, **probe)) for n in range(COUNT)]
    return people.fit(True).scores(probes, people.templates)[1]


def test_the_density_is_students_t_with_the_variance_given():
    model, x = TwoCovarianceModel(np.array(3.0), np.array(0.7), np.ones(1)), np.array([0.0, 1.0, 5.0])
    found = model.log_density(
        Estimate(x.reshape(3, 1, 1, 1), np.ones((1, 1, 1))), Estimate(np.zeros(1), model.variance)
    )
    expected = stats.t(8, scale=np.sqrt(4 * 6 / 8)).logpdf(x)
    assert found - found[0] == pytest.approx(expected - expected[0])


@pytest.mark.parametrize("set_up", [0, 5])
def test_the_predictions_are_conditional_gaussians(set_up):
    """Against conditioning the joint covariance of a template of two days and a further session."""
    between, within, noise = 2.1, 0.9, 0.5
    model = TwoCovarianceModel(np.array(between + within), np.array(0.7), np.array(1.0))
    predictions = model.predict(Estimate(np.array(4.0), np.array(noise)), np.array(set_up), np.array(1 / 2))
    for predicted, shared in zip(predictions, (between, 0)):
        joint = set_up + np.array([[between + within / 2 + noise, shared], [shared, between + within]])
        assert predicted.values == pytest.approx(joint[1, 0] / joint[0, 0] * 4)
        assert predicted.variance == pytest.approx(1 / np.linalg.inv(joint)[1, 1])


@given(st.floats(-6, 6), st.integers(-38, 38), st.floats(-3, 3))
def test_gain_delay_and_a_ramp_leave_the_owner_first(log_gain, samples, ramp_uv):
    def change(trace):
        return np.exp(log_gain) * (np.roll(trace, samples, -1) + ramp_uv * np.linspace(0, 1, SAMPLES))

    scorer = _cohort()
    [[own, *others]] = scorer.scores([MATCHER.extract(signals(0, 1, change))], scorer.cohort).raw
    assert own > 5 and max(others) < 0


@cache
def _cohort():
    return TrainingSet.of(MATCHER, {str(n): [MATCHER.extract(signals(n, 0))] for n in range(COUNT)}).fit(False)


def test_sessions_with_different_faults_make_one_template():
    scorer, usual = _cohort(), [signals(0, 0), signals(0, 2)]
    faulty = [usual[0], signals(0, 2, lambda trace: -1000 * np.roll(trace, 20, -1))]
    templates = MATCHER.templates({str(k): list(map(MATCHER.extract, own)) for k, own in enumerate((usual, faulty))})
    [[one, other]] = scorer.scores([MATCHER.extract(signals(0, 1))], templates).raw
    assert other == pytest.approx(one, rel=0.25)


@pytest.mark.parametrize("seconds", [0.06, 0.25])
def test_a_gliding_tone_is_matched_at_any_window_length(seconds):
    """Simulated people differ only in the second and third harmonics of a glide from 100 to 130 Hz."""
    random, time_s, sessions = np.random.default_rng(0), np.arange(round(seconds * 8000)) / 8000, {}
    glide = np.exp(2j * np.pi * np.outer([1, 2, 3], 100 * time_s + 15 * time_s**2 / seconds))
    for person in range(10):
        own = np.array([1, *(0.5 + random.normal(0, 0.3, 2) + 0.3j * random.normal(size=2))])
        for day in "12":
            sessions[str(person), day] = read_session(
                (own @ glide).real + random.normal(0, 0.3, (2, 1, len(time_s))), rate_hz=8000
            )
    plan = Plan([DEFAULT], tradeoffs=False)
    assert (
        run_benchmark(make_corpus(sessions, ProtocolSpec(f0_hz=0), True), plan).summary["results"][0]["correct"] >= 17
    )


def test_a_noisy_probe_is_weaker_evidence_either_way():
    clean, noisy, others = own_scores(), own_scores(noise=4), ~np.eye(COUNT, dtype=bool)
    assert noisy.diagonal().mean() < clean.diagonal().mean() and noisy[others].mean() > clean[others].mean()


def test_a_latency_shift_costs_little():
    shifted = own_scores(change=lambda trace: np.roll(trace, 2, -1))  # 0.21 ms
    assert shifted.diagonal().mean() > own_scores().diagonal().mean() - 3


def test_swapped_leads_on_either_day_cost_little():
    usual = own_scores()
    assert own_scores(change=np.negative).diagonal() == pytest.approx(usual.diagonal(), abs=1)
    assert own_scores(enrolled_change=np.negative)[0].argmax() == 0


def test_a_second_session_widens_the_gap():
    one, two, others = own_scores(), own_scores((0, 1)), ~np.eye(COUNT, dtype=bool)
    assert two.diagonal().mean() > one.diagonal().mean() + 2 and two[others].mean() < one[others].mean()


@pytest.mark.parametrize("stimuli, f0_hz, wish", [(("da",), 140, None), (("x", "y"), 220, None), (VOWELS, 100, 0)])
def test_other_protocols_work(stimuli, f0_hz, wish):
    sessions = {(str(n), str(d)): Listener(2, n, f0_hz, stimuli).session(d) for n in range(10) for d in (0, 1)}
    corpus = make_corpus(sessions, ProtocolSpec(f0_hz=wish), True)
    assert corpus.modality.protocol.shared_f0_hz == (None if wish == 0 else pytest.approx(f0_hz, abs=1))
    assert run_benchmark(corpus, Plan([DEFAULT], tradeoffs=False)).summary["results"][0]["correct"] >= 12


@pytest.mark.parametrize("gain", [0.5, 1, 2])
@pytest.mark.parametrize("noise_uv", [0, 0.02, 0.05, 0.2])
def test_the_average_of_everybody_matches_nobody(ottawa_corpus, gain, noise_uv):
    matcher, round_ = ottawa_corpus.modality.matcher(DEFAULT), ottawa_corpus.rounds()[0]
    features = {name: matcher.extract(labelled.conformed) for name, [labelled] in round_.enrolled.items()}
    scorer = TrainingSet.of(matcher, {name: [one] for name, one in features.items()}).fit_and_calibrate(features)
    traces = {}
    for seed, name in enumerate(ottawa_corpus.modality.protocol.stimuli):
        mean = np.mean([labelled.conformed.traces[name] for labelled in round_.genuine], 0)
        traces[name] = gain * mean + np.random.default_rng(seed).normal(0, noise_uv, mean.shape)
    probe = matcher.extract(replace(round_.genuine[0].conformed, traces=traces, interference=None))
    assert scorer.scores([probe], scorer.cohort)[1].max() < scorer.threshold(OperatingPoint(0.01))[0]


@pytest.mark.parametrize("free", [2, 8, 32])
def test_independence_counts_free_dimensions(free):
    random = np.random.default_rng(0)
    axes = np.linalg.qr(random.normal(size=(32, 32)))[0][:free]
    values = (random.normal(size=(400, free)) @ axes).view(complex).reshape(400, 1, 1, 16)
    assert independent_share(values) == pytest.approx(free / 32, rel=0.15)


def test_stimuli_give_the_slow_waves_noise_where_sub_averages_cannot():
    def shape(repeats):
        people = {str(n): [MATCHER.extract(signals(n, 0).take(slice(repeats)))] for n in range(40)}
        return MATCHER.fit(people)["reference/noise_scale"][0, 1:8]

    assert shape(1) == pytest.approx(shape(2), rel=0.6)


def test_harmonics_decide_where_a_filter_has_removed_the_slow_wave():
    random, time_s, sessions = np.random.default_rng(0), np.arange(1600) / 8000, {}
    tones = np.exp(2j * np.pi * 100 * np.outer(np.arange(1, 7), time_s)) * (abs(time_s - 0.1) < 0.05)
    band = signal.butter(2, [70, 900], "band", fs=8000, output="sos")
    for person in range(10):
        own = np.exp(random.normal(0, 0.5, 6) + 0.8j * random.normal(size=6))
        for day in "12":
            waves = (own * random.normal(1, 0.08, own.shape) / np.arange(1, 7) @ tones).real
            noise = signal.sosfilt(band, random.normal(0, 0.6, (2, 1, 1600)))
            sessions[str(person), day] = read_session(waves + noise, rate_hz=8000)
    plan = Plan([DEFAULT, "pcc-time"], tradeoffs=False)
    ours, plain = run_benchmark(make_corpus(sessions, ProtocolSpec(f0_hz=100), True), plan).summary["results"]
    assert ours["correct"] >= plain["correct"] and ours["eer"] <= plain["eer"]


@pytest.mark.parametrize("people", [5, 13, 100])
def test_limits_widen_as_a_prediction_interval_does(people):
    alpha = parameters.PREDICTION_ALPHA
    expected = (1 + 1 / people) * stats.f(2, 2 * people - 2).isf(alpha) / stats.expon.isf(alpha)
    assert prediction_factor(people) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0.2, 0.9])
@pytest.mark.parametrize("people", [parameters.PRIOR_PEOPLE, 1000])
def test_the_between_day_share_is_learnt_through_noise_and_shrunk(share, people):
    random, shape = np.random.default_rng(0), (people, 1, 1, 200)

    def draw(variance):
        return np.sqrt(variance / 2) * (random.normal(size=shape) + 1j * random.normal(size=shape))

    person = draw(share)
    days = [Estimate(person + draw(1 - share) + draw(0.5), np.full(shape, 0.5)) for _ in range(2)]
    model = TwoCovarianceModel(np.ones(200), np.full(200, 0.5), np.ones(200))
    expected = np.average([0.5, share], weights=[parameters.PRIOR_PEOPLE, people])
    assert learnt(model, *days, np.ones((1, 200), bool)).between_share == pytest.approx(expected, abs=0.03)


def test_a_cohort_whose_second_sessions_are_unlike_their_first_lowers_the_share():
    first = [MATCHER.extract(signals(n, 0)) for n in range(COUNT)]
    alone, mixed = (MATCHER.fit({str(n): [first[n], first[n - 1]][:count] for n in range(COUNT)}) for count in (1, 2))
    assert (mixed["shared/between_share"] < 0.6 * alone["shared/between_share"]).all()


@pytest.mark.parametrize("fault, most", [(step(1), 0.02), (tone_at_harmonic(0.15, 1), 0.07)])
def test_a_shared_fault_that_swells_the_response_lets_few_strangers_in(ottawa_corpus, fault, most):
    """Each stranger is left out of the model. Both faults would throw a least-squares gain off."""
    modality, people = ottawa_corpus.modality, ottawa_corpus.by_subject()
    matcher, scores = modality.matcher(DEFAULT), []
    clean = {name: [matcher.extract(own[0].conformed)] for name, own in people.items()}
    faulty = {
        name: [matcher.extract(modality.conform(with_fault(day.session, fault))) for day in own]
        for name, own in people.items()
    }
    for stranger in people:
        others = [name for name in people if name != stranger]
        model = matcher.fit({name: clean[name] for name in others})
        templates = matcher.templates({name: faulty[name][:1] for name in others})
        scores.append(matcher.score(model, templates, faulty[stranger][1:]))
    assert (np.array(scores) >= 5).mean() <= most
