import importlib
import sys
from typing import ClassVar

import numpy as np
import pytest
from scipy.signal.windows import hamming
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import biometric
from biometric import BiometricError, Gallery
from biometric.matching.own.installed import load_installed

PLUG_IN = """
import numpy as np
import biometric

def pearson(probe, template):
    return np.corrcoef(probe.ravel(), template.ravel())[0, 1]

def broken(probe, template):
    return probe.no_such_thing

class Centred(biometric.Matcher):
    def fit(self, people):
        return {"mean": np.mean([self.template(own) for own in people.values()], 0)}

    def score(self, probe, template, model):
        return pearson(probe - model["mean"], template - model["mean"])

class WithObject(Centred):
    def fit(self, people):
        return super().fit(people) | {"names": list(people)}
"""


def pcc_time(probe, template):
    x, y = ((mean - mean.mean(-1, keepdims=True)) * hamming(mean.shape[-1]) for mean in (probe, template))
    return np.corrcoef(x.ravel(), y.ravel())[0, 1]


@pytest.fixture(scope="module")
def five():
    """Too few for T-norm, so the scores are the matchers' own."""
    return biometric.simulate(5)


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """A package that offers two matchers, installed in a folder of its own."""
    (tmp_path / "plug_in.py").write_text(PLUG_IN)
    (info := tmp_path / "plug_in-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plug-in\nVersion: 1\n")
    points = "[biometric.matchers]\ncentred = plug_in:Centred\nwith-object = plug_in:WithObject\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    yield info
    sys.modules.pop("plug_in", None)
    load_installed.cache_clear()


def first_round(report):
    scores = report.scores().query("kind != 'stranger' and enrolled_session == 'test'")
    return scores.pivot(index="probe_subject", columns="enrolled_subject", values="score").to_numpy()


def test_a_function_that_computes_pcc_time_gives_its_figures(ottawa):
    table = biometric.benchmark(ottawa, {"built in": "pcc-time", "own": pcc_time}).table().set_index("matcher")
    assert table.loc["own", "correct"] == 11 + 12  # methods.md
    figures = ["single_correct", "eer", "fmr", "fnmr"]
    assert table.loc["own", figures].tolist() == pytest.approx(table.loc["built in", figures].tolist())


def test_a_bare_svc_gives_its_mean_decision_values(five):
    X, people, sessions = five.arrays()
    X, test = X.reshape(len(X), -1), sessions == "test"
    expected = SVC().fit(X[test], people[test]).decision_function(X[~test]).reshape(5, 2, 5).mean(1)
    assert first_round(biometric.benchmark(five, SVC(decision_function_shape="ovo"))) == pytest.approx(expected)


def test_a_transformer_is_scored_by_the_cosine_of_session_means(five):
    X, _, sessions = five.arrays()
    test, retest = (abs(X[sessions == name]).reshape(5, 2, -1).mean(1) for name in ("test", "retest"))
    expected = retest @ test.T / np.outer(np.linalg.norm(retest, axis=1), np.linalg.norm(test, axis=1))
    assert first_round(biometric.benchmark(five, FunctionTransformer(np.abs))) == pytest.approx(expected)


def test_a_distance_is_noticed(five):
    [warning] = biometric.benchmark(five, lambda probe, template: np.linalg.norm(probe - template)).warnings
    assert "negate it" in warning


class Watchful(ClassifierMixin, BaseEstimator):
    overlaps: ClassVar = []

    def fit(self, X, y):
        self.seen_, self.classes_ = {x.tobytes() for x in X}, np.unique(y)
        return self

    def predict(self, X):
        self.overlaps.append(sum(x.tobytes() in self.seen_ for x in X))
        return self.classes_[np.arange(len(X)) % len(self.classes_)]


def test_nothing_is_fitted_on_what_it_scores():
    biometric.benchmark(biometric.simulate(8), Watchful())
    assert len(Watchful.overlaps) > 50
    assert not any(Watchful.overlaps)


def test_a_pyriemann_pipeline_runs_on_graz(shared):
    from pyriemann.classification import MDM
    from pyriemann.estimation import Covariances

    data = biometric.read_dataset(shared("data/graz-2b"))
    some = biometric.Dataset({key: data[key] for key in data if key[0] in data.subjects[:5]})
    X, people, sessions = some.arrays()
    assert X.shape[1:] == (3, 4 * some.rate_hz)
    pipeline, first = make_pipeline(Covariances(), MDM()), sessions == sessions[0]
    report = biometric.benchmark(some, {"mdm": pipeline})
    second = sessions == sessions[people == people[0]][-1]
    chances = pipeline.fit(X[first], people[first]).predict_proba(X[second & (people == people[0])]).mean(0)
    trials = report.scores().query(
        "kind != 'stranger' and probe_subject == @people[0] and enrolled_session == @sessions[0]"
    )
    assert trials[trials.probe_session == sessions[second][0]].sort_values("enrolled_subject").score.tolist() == (
        pytest.approx(np.log(chances))
    )
    assert report.table().rank_1[0] > 0.5


class Stateful(biometric.Matcher):
    def fit(self, people):
        self.mean = 0
        return {}

    def score(self, probe, template, model):
        return 0


class Ragged(Stateful):
    def features(self, examples, rate_hz):
        return examples[examples > 0]


@pytest.mark.parametrize(
    ("matcher", "message"),
    [
        (lambda probe, template: np.nan, "gave the score nan"),
        (lambda probe, template: probe, "gave the score array"),
        (lambda probe, template: 1 / 0, "ZeroDivisionError"),
        (Stateful, "returned {}"),
        (LinearRegression(), "neither a classifier"),
        ("mine.py", "may hold several"),
        (Ragged(), "several shapes"),
        (3, "cannot score"),
        ("no_such_module:f", "no module"),
        ([pcc_time, pcc_time], "Two matchers"),
    ],
)
def test_a_faulty_matcher_is_named(five, matcher, message):
    with pytest.raises(BiometricError, match=message):
        biometric.benchmark(five, matcher)


def test_the_command_takes_module_and_name_and_shows_its_traceback(run, plug_in, tmp_path):
    run("simulate", tmp_path / "people", "--subjects", 4)
    names = ["plug_in:pearson", f"{tmp_path}/plug_in.py:Centred", "centred"]
    results = run("benchmark", tmp_path / "people", *(f"--matcher={name}" for name in names), "--json").data["results"]
    assert [result["matcher"] for result in results] == names
    assert results[1]["raw_eer"] == results[2]["raw_eer"]
    failed = run("benchmark", tmp_path / "people", "--matcher", "plug_in:broken")
    assert failed.status == 2
    assert "return probe.no_such_thing" in failed.err


@pytest.mark.parametrize("name", ["centred", "with-object"])
def test_an_installed_matcher_serves_a_gallery(plug_in, tmp_path, key, visit, name):
    with Gallery.create(tmp_path / "lab.db", key_file=key, matcher=name) as gallery:
        assert all(gallery.enroll(f"P{number}", visit(number, 0), allow_lookalike=True) for number in range(7))
        scores = {found.subject: found.raw_score for found in gallery.compare(visit(2))}
        assert gallery.verify("P3", visit(2)).decision == "reject"
        with pytest.raises(BiometricError, match="needs every stimulus"):
            gallery.verify("P2", visit(2).only(["a"]))

    def mean(session):
        return np.hstack([response.data.mean(0)[0] for response in session.responses.values()])

    centre = np.mean([mean(visit(number, 0)) for number in range(7)], 0)
    assert scores["P2"] == pytest.approx(np.corrcoef(mean(visit(2)) - centre, mean(visit(2, 0)) - centre)[0, 1], 1e-4)
    with Gallery.open(tmp_path / "lab.db", key_file=key) as gallery:
        assert gallery.verify("P2", visit(2, 2), threshold=1)


def test_a_gallery_imports_only_what_is_installed(plug_in, tmp_path, key, visit):
    with pytest.raises(BiometricError, match="no matcher called"):
        Gallery.create(tmp_path / "other.db", key_file=key, matcher="plug_in:Centred")
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        gallery.enroll("P0", visit(0, 0))
        with gallery._repository.transaction(write=True):
            gallery._repository.state.matcher = "plug_in:Centred"
    with pytest.raises(BiometricError, match="no matcher called"), Gallery.open(tmp_path / "lab.db", key_file=key) as g:
        g.verify("P0", visit(0), threshold=0)
    assert "plug_in" not in sys.modules


def test_a_gallery_whose_matcher_was_uninstalled_can_take_another(plug_in, tmp_path, key, visit):
    with Gallery.create(tmp_path / "lab.db", key_file=key, matcher="centred") as gallery:
        gallery.enroll("P0", visit(0, 0))
    (plug_in / "entry_points.txt").unlink()
    importlib.invalidate_caches()
    with Gallery.open(tmp_path / "lab.db", key_file=key) as gallery:
        with pytest.raises(BiometricError, match="no matcher called 'centred'"):
            gallery.verify("P0", visit(0), threshold=0)
        gallery.configure(matcher="pcc-time")
        assert gallery.verify("P0", visit(0), threshold=0)
