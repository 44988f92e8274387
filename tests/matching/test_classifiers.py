import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from biometric import Gallery
from biometric.evaluation.metrics.rates import Tally
from biometric.evaluation.trials.scoring import Experiment
from biometric.features.spectrograms import FEATURES
from biometric.matching.catalogue import make_matcher
from biometric.matching.networks import DESIGNS, Network, build_network, build_optimiser
from biometric.matching.training_set import TrainingSet
from biometric.values.protocol import EvokedProtocol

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


@pytest.mark.parametrize("name, rate", [("xgboost-time", 0.1), ("xgboost-paper-time", 1)])
def test_the_trees_are_those_of_xgboosts_own_classifier(name, rate):
    from xgboost import XGBClassifier

    examples, labels = np.random.default_rng(0).normal(size=(20, 6)), np.arange(5).repeat(4)
    reference = XGBClassifier(max_depth=3, n_estimators=100, learning_rate=rate, tree_method="exact")
    matcher = make_matcher(name, PROTOCOL)
    margins = matcher.decide(matcher.learn(examples, labels), -examples)
    assert margins == pytest.approx(reference.fit(examples, labels).predict(-examples, output_margin=True))


@pytest.mark.parametrize("name", DESIGNS)
def test_each_network_takes_its_features(name):
    import torch

    shape = SHAPES[DESIGNS[name].features]
    with torch.device("meta"):
        network = build_network(DESIGNS[name], shape, 22)
        assert network(torch.zeros(3, 1, *shape)).shape == (3, 22)
    if name == "cnn-7":  # By hand: two 2 × 2 convolutions leave 20 × 7.
        assert sum(p.numel() for p in network.parameters()) == 160 + 4128 + (32 * 20 * 7 + 1) * 50 + 51 * 22


@pytest.mark.parametrize("kernel, size", [((5, 3), (23, 7)), ((12, 4), (12, 4)), ((1, 1), (9, 1))])
def test_the_fft_convolution_has_pytorchs_values_and_gradients(kernel, size):
    import torch

    from biometric.matching.convolution import TallConv2d

    torch.manual_seed(0)
    layer = TallConv2d(3, 4, kernel, dtype=torch.float64)
    images = torch.randn(2, 3, *size, dtype=torch.float64, requires_grad=True)
    outputs = layer(images), torch.nn.functional.conv2d(images, layer.weight, layer.bias)
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(*(torch.autograd.grad(y.sin().sum(), [images, *layer.parameters()]) for y in outputs))


@pytest.mark.parametrize("name, layers", [("cnn-1", []), ("cnn-2", [0, 2]), ("cnn-3", [0, 2]), ("cnn-9", [0, 2, 5])])
def test_only_the_layers_that_table_4_1_marks_decay(name, layers):
    """With no gradient from the data, decay alone moves a parameter."""
    import torch

    network = build_network(DESIGNS[name], (8, 4), 3)
    before = {key: value.clone() for key, value in network.state_dict().items()}
    for parameter in network.parameters():
        parameter.grad = torch.zeros_like(parameter)
    build_optimiser(DESIGNS[name], network.parameters()).step()
    moved = [key for key, value in network.state_dict().items() if not value.equal(before[key])]
    assert moved == [f"{layer}.weight" for layer in layers]


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_training_stops_where_scikit_learns_does(seed):
    from sklearn.neural_network import MLPClassifier

    from biometric.matching.training import has_converged

    x = np.random.default_rng(seed).normal(size=(28, 5))
    # scikit-learn stops once its count exceeds `n_iter_no_change`.
    reference = MLPClassifier(8, batch_size=7, learning_rate_init=0.05, n_iter_no_change=9, random_state=seed)
    losses = reference.fit(x, x[:, 0] > 0).loss_curve_
    assert [count for count in range(len(losses) + 1) if has_converged(losses[:count])] == [len(losses)]


@pytest.mark.parametrize("until_converged, epochs", [(False, 30), (True, 11)])
def test_a_level_loss_ends_training_only_on_request(until_converged, epochs):
    import torch

    from biometric.matching.training import train

    steps = []

    def standing_still(parameters):
        optimiser = torch.optim.SGD(parameters, lr=0)
        optimiser.register_step_post_hook(lambda *_: steps.append(1))
        return optimiser

    options = {"epochs": 30, "batch": 4, "seed": 0, "until_converged": until_converged}
    train(lambda: torch.nn.Linear(4, 4), standing_still, np.eye(4), np.arange(4), **options)
    assert len(steps) == epochs


def test_a_network_learns_its_examples_whatever_the_seed():
    examples, labels = np.random.default_rng(0).normal(size=(6, 8, 4)), np.arange(3).repeat(2)
    chances = []
    for seed in (0, 1):
        network = Network(PROTOCOL, "cnn-7", seed)
        model = network.learn(examples, labels) | {"names": np.arange(3)}
        chances.append(np.exp(network.decide(model, examples))[np.arange(6), labels])
    assert np.min(chances) > 0.95 and not np.array_equal(*chances)


@pytest.mark.parametrize("name", ["svm-rbf-time", "bagging", "xgboost-mel", "cnn-9"])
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
