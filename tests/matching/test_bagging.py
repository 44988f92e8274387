import numpy as np
import pytest
from sklearn import config_context
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from biometric.features.spectrograms import FEATURES
from biometric.matching.bagged_svm import BootstrapSvm, bag
from biometric.matching.bagging import MEMBERS
from biometric.matching.catalogue import make_matcher
from biometric.matching.training_set import TrainingSet
from biometric.values.protocol import EvokedProtocol

PROTOCOL = EvokedProtocol(("a", "b"), (None, None), ("1", "2"), 2000, 0, 64)


def flat_features(name, signals):
    return FEATURES[name](signals, PROTOCOL.rate_hz).reshape(len(signals), -1)


def scores(enrolled, probes):
    """From signals shaped (people, examples, channels, stimuli, samples), and (probes, channels, stimuli, samples)."""

    def extracted(signals):
        return np.hstack([flat_features(name, signals) for name in FEATURES])

    sessions = {str(person): [extracted(own)] for person, own in enumerate(enrolled)}
    people = TrainingSet.of(make_matcher("bagging", PROTOCOL), sessions)
    return people.fit(False).scores(list(extracted(probes)[:, None]), people.templates).raw


def test_the_score_is_the_mean_margin_of_plain_svcs_on_repeated_examples():
    random = np.random.default_rng(0)
    train, test, labels = random.normal(size=(20, 2, 2, 64)), random.normal(size=(5, 2, 2, 64)), np.arange(2).repeat(10)
    margins = []
    for seed, (kernel, name) in enumerate(MEMBERS):
        scaler = StandardScaler().fit(flat_features(name, train))
        x, y = (scaler.transform(flat_features(name, signals)) for signals in (train, test))
        for drawn in bag(np.eye(20), labels, 10, seed).estimators_samples_:
            machine = SVC(kernel=kernel, gamma=1 / (x.shape[1] * x.var())).fit(x[drawn], labels[drawn])
            margins.append(machine.decision_function(y))
    expected = np.mean(margins, 0)[:, None] * [-0.5, 0.5]
    assert scores(train.reshape(2, 10, 2, 2, 64), test) == pytest.approx(expected, abs=1e-3)


def test_a_person_whom_the_draw_missed_keeps_their_examples():
    machine = BootstrapSvm().fit(np.eye(6), np.arange(3).repeat(2), np.array([0, 3, 0, 0, 1, 2.0]))
    assert machine.rows_.tolist() == [1, 2, 3, 4, 5]
    assert machine.predict(np.eye(6)[1:]).tolist() == [0, 1, 1, 2, 2]


@pytest.mark.filterwarnings("error:The number of unique classes")
@pytest.mark.parametrize("people", [1, 2, 21])
def test_one_example_of_each_person_is_enough(people):
    signals = np.random.default_rng(0).normal(size=(people, 1, 2, 2, 64))
    with config_context(enable_metadata_routing=True):
        assert scores(signals, signals[:, 0]).argmax(1).tolist() == list(range(people))
