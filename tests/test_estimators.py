import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from biometric import BiometricError
from biometric.estimators import EegFeatures, EegSpectralClassifier, FfrFeatures, LikelihoodClassifier
from biometric.evaluation.data.loading import load_corpus
from biometric.matching.catalogue import DEFAULT
from biometric.matching.training_set import TrainingSet
from biometric.readers.contents import ReadOptions
from biometric.values.protocol import ProtocolSpec


class Stretching:
    """scikit-learn's checks have tables of a few columns, which are too short to be signals.

    After the estimator's own validation, this makes each column the size of a fixed waveform on two channels.
    """

    samples = 64

    def _with_channels(self, X):
        rows = super()._with_channels(X)[:, 0]
        waveforms = np.random.default_rng(0).normal(size=(1 + rows.shape[1], 2, self.samples))
        return waveforms[0] + np.tensordot(rows, waveforms[1:], 1)


class Likelihood(Stretching, LikelihoodClassifier):
    pass


class Spectral(Stretching, EegSpectralClassifier):
    pass


class Eeg(Stretching, EegFeatures):
    samples = 256


ERD = {"start_s": -0.5, "options": {"rest_s": (-0.5, 0), "window_s": 1}}
EEG_KINDS = [
    *("spectral-shape", "band-covariances", "band-power", "phase-clustering", "hjorth", "samples"),
    *("erd", "windowed", "tangent", "erp-covariance"),
]


@pytest.mark.parametrize(
    "estimator",
    [
        *(FfrFeatures(kind, rate_hz=1000, stimuli=1) for kind in ("time", "spectrum", "spectrogram", "vowels", "mel")),
        *(Eeg(kind, **(ERD if kind == "erd" else {})) for kind in EEG_KINDS),
        Likelihood(rate_hz=1000, stimuli=1, f0_hz=0),
        Spectral(),
    ],
    ids=lambda estimator: getattr(estimator, "kind", type(estimator).__name__),
)
def test_scikit_learns_checks_pass(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}
    assert sum(r["status"] == "passed" for r in results) >= 40


def examples(conformed):
    if hasattr(conformed, "windows"):
        return conformed.windows
    return np.concatenate([trace[: conformed.examples] for trace in conformed.traces.values()], -1)


def arrays(sessions):
    """X, people and sessions."""
    own = [examples(labelled.conformed) for labelled in sessions]
    labels = [(labelled.subject, labelled.name) for labelled in sessions]
    return np.concatenate(own), *np.repeat(labels, list(map(len, own)), 0).T


@pytest.fixture(scope="module")
def graz_corpus(shared):
    return load_corpus(shared("data/graz-2b"), ReadOptions(), ProtocolSpec())


@pytest.fixture(scope="module")
def simulated(visit):
    """Six simulated listeners on two days."""
    visits = [(number, day, visit(number, day).responses) for number in range(6) for day in range(2)]
    own = [np.concatenate([response.data for response in responses.values()], -1) for *_, responses in visits]
    people, days = np.repeat([(number, day) for number, day, _ in visits], list(map(len, own)), 0).T
    first = next(iter(visits[0][2].values()))
    return np.concatenate(own), people, days, {"rate_hz": first.rate_hz, "stimuli": list(visits[0][2])}


@pytest.mark.parametrize(
    ("name", "classifier", "enrolled"),
    [
        ("ottawa_corpus", LikelihoodClassifier(rate_hz=9606, stimuli=4), 1),
        ("graz_corpus", EegSpectralClassifier(), 1),
        ("graz_corpus", EegSpectralClassifier(), 2),
    ],
)
def test_another_day_is_scored_as_the_product_scores_it(request, name, classifier, enrolled):
    corpus = request.getfixturevalue(name)
    people, matcher = corpus.by_subject(), corpus.modality.matcher(DEFAULT)
    probes = [session for own in people.values() for session in own[enrolled:]]
    training = TrainingSet.of(
        matcher, {k: [matcher.extract(s.conformed) for s in v[:enrolled]] for k, v in people.items()}
    )
    expected = training.fit(t_norm=False).scores([matcher.extract(s.conformed) for s in probes], training.templates).raw

    classifier = clone(classifier).fit(*arrays([session for own in people.values() for session in own[:enrolled]]))
    scores = np.array([classifier.session_scores(examples(session.conformed)) for session in probes])
    np.testing.assert_allclose(scores, expected, rtol=1e-4, atol=1e-4)
    assert np.mean(classifier.classes_[scores.argmax(1)] == [session.subject for session in probes]) >= 0.75
    assert classifier.score(*arrays(probes)[:2]) >= 0.6


def test_the_classifier_is_searched_cross_validated_and_pickled(simulated):
    X, people, days, protocol = simulated
    search = GridSearchCV(LikelihoodClassifier(**protocol), {"f0_hz": [100, (100,) * 4, None]}, cv=LeaveOneGroupOut())
    search.fit(X, people, groups=days, sessions=days)
    assert search.cv_results_["mean_test_score"] == pytest.approx([search.best_score_] * 3, abs=0.1)
    assert search.best_score_ > 0.8
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).decision_function(X), search.decision_function(X))


def test_two_people_give_the_difference_of_their_scores(simulated):
    X, people, _, protocol = simulated
    classifier = LikelihoodClassifier(**protocol).fit(X[people < 2], people[people < 2])
    assert classifier.decision_function(X[:1]) == pytest.approx(np.diff(classifier.session_scores(X[:1])))


def test_features_identify_across_days_in_a_pipeline(simulated, graz_corpus):
    X, people, days, protocol = simulated
    pipeline = make_pipeline(FfrFeatures(**protocol), StandardScaler(), SVC(kernel="linear"))
    search = GridSearchCV(pipeline, {"ffrfeatures__kind": ["time", "spectrum"]}, cv=LeaveOneGroupOut())
    assert search.fit(X, people, groups=days).best_score_ > 0.5
    X, people, days = arrays(graz_corpus.sessions)
    pipeline = make_pipeline(EegFeatures(), LinearDiscriminantAnalysis())
    assert cross_val_score(pipeline, X, people, groups=days, cv=LeaveOneGroupOut()).mean() > 0.6


@pytest.mark.parametrize(
    ("kind", "columns"),
    [("time", 4096), ("spectrum", 4 * 1301), ("spectrogram", 800 * 31), ("vowels", 800 * 4), ("mel", 22 * 9)],
)
def test_ffr_features_have_the_studys_sizes(kind, columns):
    X, transformer = np.random.default_rng(0).normal(size=(2, 4096)), FfrFeatures(kind, rate_hz=9606, stimuli=4)
    features = transformer.fit_transform(X)
    assert features.shape == (2, columns) == (2, len(transformer.get_feature_names_out()))
    assert not np.shares_memory(features, X)


def test_values_are_those_of_numpy_and_scipy():
    X = np.random.default_rng(0).normal(size=(3, 2, 512))
    each = X.reshape(3, 2, 2, 256)
    spectra = abs(np.fft.rfft((each - each.mean(-1, keepdims=True)) * np.hamming(256), 4000))[..., :1301]
    found = FfrFeatures("spectrum", rate_hz=4000, stimuli=2).fit_transform(X)
    np.testing.assert_allclose(found, spectra.reshape(3, -1), atol=1e-8)

    hertz, density = signal.welch(X, 128, nperseg=128, detrend=False)
    logs = np.log(hertz[4:40] * density[..., 4:40])
    table = EegFeatures(channels=["C3", "C4"]).set_output(transform="pandas").fit_transform(7 * X)
    np.testing.assert_allclose(table["spectrum 10 Hz C4"], logs[:, 1, 6] - logs[:, 1].mean(-1))


@pytest.mark.parametrize("kind", EEG_KINDS)
def test_every_eeg_column_has_its_own_name(kind):
    X = np.random.default_rng(0).normal(size=(6, 3, 256))
    transformer = EegFeatures(kind, **(ERD if kind == "erd" else {})).fit(X, [0, 1] * 3)
    assert pickle.loads(pickle.dumps(transformer)).transform(X).shape == (
        6,
        len({*transformer.get_feature_names_out()}),
    )


@pytest.mark.parametrize(
    ("estimator", "shape", "message"),
    [
        (FfrFeatures(rate_hz=9606, stimuli=3), (1, 1024), "3 stimuli cannot share"),
        (FfrFeatures(rate_hz=9606, stimuli="aw"), (1, 1024), "stimuli is 'aw'"),
        (FfrFeatures(rate_hz=9606, stimuli=4), (1, 4, 256), "is shaped"),
        (FfrFeatures("mfcc", rate_hz=9606, stimuli=4), (1, 1024), "no kind of FFR features"),
        (FfrFeatures(rate_hz=None, stimuli=4), (1, 1024), "rate_hz is None"),
        (LikelihoodClassifier(rate_hz=9606, stimuli=4), (1, 64), "has 16 sample"),
        (LikelihoodClassifier(rate_hz=9606, stimuli=4, f0_hz=[100, 120]), (1, 1024), "2 values for 4"),
        (LikelihoodClassifier(rate_hz=9606, stimuli=4, f0_hz=5), (1, 1024), "out of range"),
        (EegSpectralClassifier(), (512, 3), "has 3 sample"),
        (EegSpectralClassifier(rate_hz=64), (3, 512), "80 or more"),
        (EegFeatures(channels=["Cz"]), (3, 512), "3 channel"),
        (EegFeatures("phase-clustering"), (1, 512), "of pairs"),
        (EegFeatures("band-power", options={"band": 1}), (3, 512), "it takes bands"),
    ],
)
def test_what_does_not_fit_is_refused(estimator, shape, message):
    with pytest.raises(BiometricError, match=message):
        estimator.fit(np.random.default_rng(0).normal(size=(4, *shape)), [0, 0, 1, 1])


def test_windows_of_another_length_are_refused():
    X = np.random.default_rng(0).normal(size=(4, 3, 512))
    with pytest.raises(ValueError, match=r"fitted to \(3, 512\)"):
        EegFeatures().fit(X).transform(X[..., :256])


def test_the_examples_in_the_docs_print_what_they_show(shared, monkeypatch, capsys):
    page, names = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8").split("## Estimators")[1], {}
    monkeypatch.chdir(shared("data"))
    blocks = re.findall(r"```python\n(.*?)```\n\n```\n(.*?)```", page, re.DOTALL)
    assert blocks
    for code, shown in blocks:
        exec(code, names)
        assert capsys.readouterr().out == shown
