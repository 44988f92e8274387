import csv
import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm
from sklearn.metrics import det_curve

import biometric
from biometric import BiometricError, Report
from biometric.evaluation.benchmark import Plan, run_benchmark
from biometric.evaluation.data.loading import make_corpus
from biometric.values.protocol import ProtocolSpec

NAMES = ["my.module:name", "my_module_name", "../x", "<b>", "$x^$", "_x", "X", "x", "=1+1", "NUL", "a;b|c", "é" * 300]


@pytest.fixture(scope="module")
def outcome(visit):
    """People have one to three sessions, so some pairs of sessions meet in several galleries."""
    days = enumerate((3, 3, 2, 2, 2, 2, 1))
    sessions = {(f"-S{n}", f"day {day}"): visit(n, day) for n, count in days for day in range(count)}
    return run_benchmark(make_corpus(sessions, ProtocolSpec(), True), Plan(["pcc-time"], tradeoffs=False))


@pytest.fixture(scope="module")
def report(outcome):
    return Report._of(outcome)


@pytest.fixture(scope="module")
def oddly_named(outcome):
    summary = outcome.summary | {"results": [outcome.summary["results"][0] | {"matcher": name} for name in NAMES]}
    summary["provenance"] = {"versions": {"numpy": "9.9"}, "settings": {"matchers": NAMES}, "data_sha256": "c0ffee"}
    return Report._of(replace(outcome, summary=summary, trials=dict.fromkeys(NAMES, outcome.trials["pcc-time"])))


def test_the_table_agrees_with_the_trials(report):
    [row], trials = report.table().itertuples(), report.scores()
    closed = trials[trials.kind != "stranger"]
    best = closed.loc[closed.groupby(["gallery", "probe_subject", "probe_session"]).score.idxmax()]
    assert (row.matcher, row.probes) == ("pcc-time", (trials.kind == "genuine").sum())
    assert row.correct == (best.kind == "genuine").sum()
    assert [row.eer_low, row.eer_high] == report.summary["results"][0]["intervals"]["eer"]
    assert np.isnan(row.cllr)


def test_the_det_curve_has_scikit_learns_points(report):
    axes, trials = Figure().subplots(), report.scores().query("kind != 'enrolled_impostor'")
    assert report.plot_det(axes) is axes
    drawn = norm.cdf(axes.lines[0].get_xydata())
    for point in zip(*det_curve(trials.kind == "genuine", trials.score)[:2]):
        assert np.abs(drawn - point).max(1).min() < 2e-4


def test_simulated_data_is_labelled_everywhere(report):
    title = report.plot_det(Figure().subplots()).get_title()
    assert all("SIMULATED" in text for text in (repr(report), report._repr_html_(), str(report.table()), title))


def test_our_own_export_gives_our_own_figures(report, tmp_path):
    report.save_scores(tmp_path)
    ours = report.summary["results"][0]
    assert ours["eer"] > 0
    for source in (tmp_path / "pcc-time.csv", report.scores()):
        again = biometric.read_scores(source)
        [read] = again.summary["results"]
        for key in (
            "matcher",
            "probes",
            "correct",
            "rank_1",
            "rank_3",
            "rank_k",
            "eer",
            "fnmr_at_1pct_fmr",
            "min_cllr",
        ):
            assert read[key] == ours[key]
        assert read["intervals"] == {rate: ours["intervals"][rate] for rate in read["intervals"]}
        assert again.summary["simulated"] and again.scores().equals(report.scores())


def test_any_name_gets_files_of_its_own_and_comes_back(oddly_named, tmp_path):
    oddly_named.save_scores(tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len({path.name.casefold() for path in (tmp_path / "out").iterdir()}) == 4 * len(NAMES)
    tables = sorted(tmp_path.glob("out/*.csv"))
    written = {next(csv.DictReader(io.StringIO(path.read_text("utf-8"))))["matcher"] for path in tables}
    assert written == set(NAMES) - {"=1+1"} | {"'=1+1"}
    assert set(biometric.read_scores(tables).table().matcher) == set(NAMES)


def test_names_stay_text_in_pages_and_legends(oddly_named, tmp_path):
    axes = oddly_named.plot_det(Figure().subplots())
    axes.figure.savefig(io.BytesIO())
    assert [text.get_text() for text in axes.get_legend().get_texts()] == NAMES
    oddly_named.save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all("<b>" not in html and "&lt;b&gt;" in html for html in (page, oddly_named._repr_html_()))
    assert "c0ffee" in page and "9.9" in page


def test_a_page_replaces_no_other_file(report, tmp_path):
    (path := tmp_path / "lab.db").write_text("kept")
    with pytest.raises(BiometricError, match="no web page"):
        report.save(path)
    assert path.read_text() == "kept"


def test_a_matcher_that_met_no_strangers_is_marked(outcome):
    full = outcome.trials["pcc-time"]
    report = Report._of(replace(outcome, trials={"full": full, "slow": replace(full, strangers=[], decided=[])}))
    assert report.plot_det(Figure().subplots()).lines[1].get_label() == "slow (enrolled impostors)"
    with pytest.warns(UserWarning) as caught:
        assert report.compare("full", "slow").difference.tolist() == [0, 0, 0]
    assert "Only one of full and slow met strangers" in str(caught[0].message)


def test_importing_loads_neither_pandas_nor_matplotlib():
    code = "import sys, biometric.api.scores; print({'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
