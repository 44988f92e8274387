import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from biometric import Gallery
from biometric.evaluation.rates import Tally
from biometric.evaluation.trials import Experiment
from biometric.features.spectrograms import FEATURES
from biometric.matching.catalogue import make_matcher
from biometric.matching.networks import DESIGNS, build_network
from biometric.matching.training_set import TrainingSet
from biometric.protocol import EvokedProtocol

SHAPES = {"time": (1, 4096), "spectrogram": (800, 31), "vowels": (800, 4), "mel": (22, 9)}
PROTOCOL = EvokedProtocol(("a",), (None,), ("1",), 1000, 0, 64)


@pytest.mark.parametrize("name", FEATURES)
def test_features_have_the_papers_shapes(name):
    assert FEATURES[name](np.random.default_rng(0).normal(size=(2, 1, 4, 1024)), 9606).shape[1:] == SHAPES[name]


@pytest.mark.parametrize(
    "name, counts",
    [("svm-linear-spectrogram", [25, 24]), ("svm-rbf-spectrogram", [26, 23]), ("svm-rbf-time", [25, 21])],
)
def test_svm_counts_match_the_reference(ottawa_corpus, name, counts):
    trials = Experiment(ottawa_corpus, name).run(strangers=False, single=True)
    assert [(Tally(ottawa_corpus).ranks([block]) == 1).sum() for block in trials.single] == counts


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf"])
def test_the_best_score_is_scikit_learns_prediction(kernel, classes):
    random = np.random.default_rng(0)
    train, test = random.normal(size=(classes, 4, 1, 6)), random.normal(size=(40, 1, 1, 6))
    people = TrainingSet.of(make_matcher(f"svm-{kernel}-time", PROTOCOL), {str(k): [x] for k, x in enumerate(train)})
    reference = make_pipeline(StandardScaler(), SVC(kernel=kernel))
    reference.fit(train.reshape(-1, 6), np.arange(classes).repeat(4))
    scores = people.fit(False).scores(list(test), people.templates)[1]
    assert scores.argmax(1).tolist() == reference.predict(test.reshape(-1, 6)).tolist()


@pytest.mark.parametrize("name", DESIGNS)
def test_each_network_takes_its_features(name):
    import torch

    shape = SHAPES[DESIGNS[name].features]
    with torch.device("meta"):
        network = build_network(DESIGNS[name], shape, 22)
        assert network(torch.zeros(3, 1, *shape)).shape == (3, 22)
    if name == "cnn-7":  # By hand: two 2 × 2 convolutions leave 20 × 7.
        assert sum(p.numel() for p in network.parameters()) == 160 + 4128 + (32 * 20 * 7 + 1) * 50 + 51 * 22


@pytest.mark.parametrize("name", ["svm-rbf-time", "xgboost-mel", "cnn-9"])
def test_a_trained_matcher_is_seeded_and_survives_in_a_gallery(tmp_path, key, visit, name):
    scores = []
    for path in (tmp_path / "one.db", tmp_path / "same.db"):
        with Gallery.create(path, key_file=key, matcher=name, f0_hz=100) as gallery:
            for number in range(4):
                gallery.enroll(str(number), visit(number, 0))
            scores.append(gallery.compare(visit(2, 0)))
    with Gallery.open(path, key_file=key) as gallery:
        assert scores[0] == scores[1] == gallery.compare(visit(2, 0))
        assert scores[0][0].subject == "2"
        gallery.enroll("new", visit(7, 0))
        assert gallery.compare(visit(7, 0))[0].subject == "new"
