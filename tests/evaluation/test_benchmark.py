import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery
from biometric.evaluation.benchmark import Plan, run_benchmark
from biometric.evaluation.data.loading import load_corpus
from biometric.evaluation.metrics.error_rates import eer
from biometric.evaluation.metrics.rates import Tally
from biometric.evaluation.trials.scoring import Decided, Experiment, ScoreMatrix, Trials
from biometric.matching.catalogue import DEFAULT
from biometric.matching.scorer import OperatingPoint
from biometric.matching.training_set import TrainingSet
from biometric.readers.contents import ReadOptions
from biometric.readers.writing import write_session
from biometric.simulation.listeners import Listener
from biometric.values.protocol import ProtocolSpec


def test_the_default_matcher_meets_its_targets(ottawa_corpus):
    ours, classic = run_benchmark(ottawa_corpus, Plan([DEFAULT, "pcc-sum"], tradeoffs=False)).summary["results"]
    assert ours["correct"] >= 26 and ours["eer"] <= 0.07 and ours["fnmr_at_1pct_fmr"] <= 0.25
    # These follow the thresholds, which 14 people fix only roughly. FMR may be three times the 1% asked for, and
    # one stranger's visit in 28 may be named. FNIR, about 0.2, may reach the top of its 95% interval over people.
    assert ours["fmr"] <= 0.03 and ours["fpir"] <= 0.04 and ours["fnir"] <= 0.4
    assert classic["raw_eer"] == pytest.approx(0.21, abs=0.005)


@pytest.mark.parametrize("name", ["ottawa-ffr", "perg"])
def test_half_the_people_keep_out_the_other_half(shared, name):
    corpus = load_corpus(shared(f"data/{name}"), ReadOptions(), ProtocolSpec())
    matcher, accepted = corpus.modality.matcher(DEFAULT), []
    people = {n: [matcher.extract(labelled.conformed) for labelled in own] for n, own in corpus.by_subject().items()}
    for seed in range(10):
        names = np.random.default_rng(seed).permutation(list(people)).tolist()
        enrolled = {name: people[name][0] for name in names[::2]}
        scorer = TrainingSet.of(matcher, {name: [one] for name, one in enrolled.items()}).fit_and_calibrate(enrolled)
        scores = scorer.scores([one for name in names[1::2] for one in people[name]], scorer.cohort)[1]
        accepted.append(np.mean(scores >= scorer.threshold(OperatingPoint(0.01))[0]))
    assert np.mean(accepted) <= 0.025  # 1% was asked for, and the ten splits reuse the same few people.


@pytest.mark.parametrize("name", [DEFAULT, "pcc-sum", "svm-linear-spectrogram"])
def test_shuffled_labels_give_chance(ottawa_corpus, name):
    """One matcher that learns from the cohort, one that learns nothing, and one that is trained on the labels."""
    retests = [labelled for labelled in ottawa_corpus.sessions if labelled.name == "retest"]
    others = [replace(s, subject=retests[(k + 5) % 14].subject) for k, s in enumerate(retests)]
    corpus = replace(ottawa_corpus, sessions=[s for s in ottawa_corpus.sessions if s.name == "test"] + others)
    ranks = Tally(corpus).ranks(Experiment(corpus, name).run(strangers=False).closed)
    assert (ranks == 1).sum() <= 6 and ranks.mean() > 5  # Chance: 2 of 28, and a mean rank of 7.5.


def test_its_scores_are_the_gallerys(ottawa_corpus, tmp_path, key):
    round_, block = ottawa_corpus.rounds()[0], Experiment(ottawa_corpus, DEFAULT).run(strangers=False).closed[0]
    with Gallery.create(tmp_path / "lab.db", key_file=key, f0_hz=100) as gallery:
        for name, [labelled] in round_.enrolled.items():
            gallery.enroll(name, labelled.conformed.session)
        score = gallery.verify("S01", round_.genuine[0].conformed.session).score
    assert score == pytest.approx(block.scores[0, 0], abs=1e-3)


def test_rates_at_a_threshold_are_counted_not_refitted(ottawa_corpus):
    """Sessions 0 and 1 are one person's, 2 and 3 another's, and so on. Every score clears a threshold of 2."""
    closed = ScoreMatrix(np.array([1, 3]), np.array([0, 2]), *[np.array([[12.0, 10], [11, 13]])] * 2)
    strangers = ScoreMatrix(np.array([5]), np.array([0, 2]), *[np.array([[10.0, 11]])] * 2)
    decided = [Decided.at_thresholds(block, block.scores, 2, 2) for block in (closed, strangers)]
    result = Tally(ottawa_corpus).summarise(Trials([closed], [closed], [strangers], decided))
    assert [result[n] for n in ("eer", "fmr", "fnmr", "false_alarm_rate", "detection_rate")] == [0, 1, 0, 1, 1]


@pytest.fixture
def dataset(run, tmp_path):
    run("simulate", tmp_path / "set", "--subjects", 9, "--seed", 2)
    return tmp_path / "set"


def test_the_report_and_scores_keep_names_as_text(run, dataset, tmp_path):
    (dataset / "S01").rename(dataset / "=<b>$x^$")
    outputs = ("--report", tmp_path / "r.html", "--scores", tmp_path / "scores")
    result = run("benchmark", dataset, "--matcher", DEFAULT, *outputs, "--json").data["results"][0]
    page = (tmp_path / "r.html").read_text()
    assert "SIMULATED" in page and "<b>" not in page and "://" not in page
    with (tmp_path / "scores/likelihood.csv").open() as file:
        assert "'=<b>$x^$" in {row["probe_subject"] for row in csv.DictReader(file)}
    labels, scores = np.loadtxt(tmp_path / "scores/likelihood.bob.txt").T
    assert eer(scores[labels == 1], scores[labels == -1]) == pytest.approx(result["eer"])
    assert np.loadtxt(tmp_path / "scores/likelihood.pyeer-impostor.txt").size == 2 * 9 * 8
    assert len(result["by_amount"]) == 8 and len(result["by_quality"]) == 12
    assert result["by_amount"][-1]["eer"] == pytest.approx(result["by_quality"][0]["points"][0]["eer"])


def test_refused_sessions_are_reported(run, dataset):
    summary = run("benchmark", dataset, "--matcher", "pcc-time", "--preset", "strict", "--json").data
    assert summary["refused"] and summary["results"][0]["probes"] < summary["sessions"] == 18


def test_one_visit_is_split_with_a_warning(run, dataset):
    for folder in dataset.glob("*/retest"):
        shutil.rmtree(folder)
    answer = run("benchmark", dataset, "--matcher", "pcc-time", "--json")
    assert answer.data["same_day"] and "one visit" in answer.err


def refile(source, target):
    for file in source.iterdir():
        table = np.loadtxt(file, delimiter=",", skiprows=1) * [1, 3, 3]
        np.savetxt(target / file.name, table, "%.3f", ";", header="Time (ms);A;B", comments="")


def test_check_finds_a_refiled_copy_and_benchmark_drops_it(run, dataset):
    assert run("check", dataset, "--json").data["copies"] == []
    refile(dataset / "S01/test", dataset / "S02/retest")
    copies = run("check", dataset, "--json").data["copies"]
    assert len(copies) == 4 and copies[0] == [str(dataset / "S01/test/a.csv"), str(dataset / "S02/retest/a.csv")]
    assert run("benchmark", dataset, "--matcher", "pcc-time", "--json").data["sessions"] == 16
    rows = [f"{p.parent.name}/{p.name},{p.parent.name},{p.name}," for p in sorted(dataset.glob("*/*test"))]
    rows = [row + "S01/test" * row.startswith("S02/retest") for row in rows]
    (dataset / "manifest.csv").write_text("\n".join(["path,subject,session,duplicate_of", *rows]))
    assert run("benchmark", dataset, "--matcher", "pcc-time", "--json").data["sessions"] == 17


def test_check_suspects_swapped_sessions(run, ottawa, tmp_path):
    assert run("check", ottawa, "--json").data["suspects"] == []
    swapped = {("S01", "retest"): "S02", ("S02", "retest"): "S01"}
    rows = [f"{p},{swapped.get(p.parts[-2:], p.parent.name)},{p.name}" for p in sorted(ottawa.glob("*/*test"))]
    (tmp_path / "manifest.csv").write_text("\n".join(["path,subject,session", *rows]))
    suspects = run("check", tmp_path, "--json").data["suspects"]
    assert {(s["subject"], s["looks_like"]) for s in suspects} == {("S01", "S02"), ("S02", "S01")}


def test_a_cohort_lets_a_gallery_of_one_verify(run, dataset, key, tmp_path):
    access = ("--db", tmp_path / "one.db", "--key-file", key, "--json")
    person = shutil.move(dataset / "S03", tmp_path)
    run("init", *access)
    assert run("calibrate", dataset, *access).data["people"] == 8
    run("enroll", "me", f"{person}/test", *access)
    own, other = (run("verify", "me", probe, *access).data for probe in (f"{person}/retest", dataset / "S01/retest"))
    assert (own["decision"], other["decision"]) == ("accept", "reject")
    assert own["stranger_chance"] < 0.01 < other["stranger_chance"]
    assert [person["subject"] for person in run("subjects", *access).data["subjects"]] == ["me"]


def test_three_people_are_too_few_for_strangers(run, tmp_path):
    run("simulate", tmp_path, "--subjects", 3)
    summary = run("benchmark", tmp_path, "--matcher", "default", "--json").data
    assert summary["results"][0]["eer"] == summary["results"][0]["raw_eer"] and "flatters" in summary["warnings"][-1]


def test_a_report_replaces_no_gallery(run, dataset, db):
    before = db.read_bytes()
    assert "is no web page" in run("benchmark", dataset, "--report", db).err and db.read_bytes() == before


def test_a_gate_that_leaves_nobody_is_named(run, dataset):
    assert "The gate refuses 18 of 18 sessions" in run("benchmark", dataset, "--limit", "pcc_time=0.999").err


def test_several_sessions_can_be_enrolled(run, dataset):
    assert "--enrol 1 or less" in run("benchmark", dataset, "--enrol", 2).err
    for number in range(1, 10):
        write_session(Listener(2, number).session(2), dataset / f"S0{number}/third")
    one, two = (run("benchmark", dataset, "--matcher", DEFAULT, "--enrol", n, "--json").data for n in (1, 2))
    assert [summary["results"][0]["probes"] for summary in (one, two)] == [9 * 3 * 2, 9 * 3]
    assert two["results"][0]["cllr"] < one["results"][0]["cllr"]


def test_identify_names_few_strangers_on_perg(shared):
    corpus = load_corpus(shared("data/perg"), ReadOptions(), ProtocolSpec())
    matcher, people, named = corpus.modality.matcher(), corpus.by_subject(), []
    first = {name: matcher.extract(own[0].conformed) for name, own in people.items()}
    for fold in range(4):
        strangers = list(people)[fold::4]
        enrolled = {name: [own] for name, own in first.items() if name not in strangers}
        scorer = TrainingSet.of(matcher, enrolled).fit_and_calibrate(first)
        threshold = scorer.threshold(OperatingPoint(0.01), len(enrolled))[0]
        named += list(scorer.scores([first[name] for name in strangers], scorer.cohort).final.max(1) >= threshold)
    assert len(named) == 120 and sum(named) <= 4  # At a true 1%, more are named in under one sample in 100.


def test_attempts_are_benchmarked_and_labelled(run, tmp_path):
    run("simulate", tmp_path / "people", "--subjects", 8)
    options = "--matcher", "likelihood", "--attempts", "--session-minutes", 1, "--report", tmp_path / "report.html"
    attempts = run("benchmark", tmp_path / "people", *options, "--json").data["attempts"]
    owners, strangers = attempts["owners"], attempts["strangers"]
    # Each of the eight is a stranger to the seven others, in two rounds.
    assert (owners["claims"], strangers["claims"]) == (16, 2 * 8 * 7)
    # At a true 1%, over 4 of 112 strangers pass in under one sample in 100. About 14 of the owners do.
    assert owners["accept"] >= 11 and owners["median_minutes"] < 1 and strangers["accept"] <= 4
    assert attempts["by_minutes"][-1]["owners_accepted"] == owners["accept"] / 16
    assert "SEMI-SYNTHETIC" in (tmp_path / "report.html").read_text("utf-8")
