"""The benchmark's page."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from biometric.evaluation import wording
from biometric.evaluation.benchmark import Outcome
from biometric.evaluation.metrics import ErrorCurve
from biometric.evaluation.page import Page, draw_matrix
from biometric.evaluation.rates import Tally, pairs
from biometric.evaluation.trials import Trials

_MOST_CURVES, _MOST_PEOPLE = 6, 5
_TICKS = np.array([0.1, 0.5, 1, 2, 5, 10, 20, 40, 60, 80])


def write_report(outcome: Outcome, title: str, path: Path) -> None:
    summary, tally, page = outcome.summary, Tally(outcome.corpus), Page(title)
    lead, *rest = summary["results"]
    shown = [lead, *sorted(rest, key=lambda result: result["eer"] or 1)[: _MOST_CURVES - 1]]
    rates = wording.rates(summary)
    if summary["simulated"]:
        page.text(wording.SIMULATED, warning=True)
    for warning in list(dict.fromkeys(summary["warnings"]))[-10:]:
        page.text(warning, warning=True)
    page.text(wording.setting(summary))
    page.section(f"Headline: {lead['matcher']}", "In brackets: 95% intervals, from resampling people.")
    page.table(("Figure", "Value"), wording.headline_rows(summary))
    with page.plots("DET curves and rank curves") as (left, right):
        draw_det(left, {r["matcher"]: outcome.trials[r["matcher"]] for r in shown}, tally)
        for result in shown:
            right.plot(np.arange(len(result["rank_k"])) + 1, 100 * np.array(result["rank_k"]), "o-", markersize=3)
        right.set(title="Rank curve", xlabel="Rank", ylabel="Probes identified by this rank (%)")
        right.legend([result["matcher"] for result in shown])
    _identification(page, shown)
    _scores(page, outcome.trials[lead["matcher"]], tally)
    _people(page, lead["by_person"])
    _tradeoffs(page, lead, summary["example"])
    if "added_faults" in summary:
        page.section("Added faults", wording.faults_legend(summary))
        page.table(wording.FAULT_CAPTIONS, wording.fault_rows(summary))
    if "attempts" in summary:
        _attempts(page, summary)
    page.section("All matchers", wording.LEGEND)
    page.table(wording.captions(summary), map(wording.overview, summary["results"]))
    rows = [[r["matcher"], *(wording.with_interval(r, rate) for rate in rates)] for r in summary["results"]]
    page.table(("Matcher", *rates.values()), rows)
    page.save(path)


def draw_det(axes: Any, matchers: dict[str, Trials], tally: Tally) -> None:
    for name, trials in matchers.items():
        if trials.strangers:
            rates = ErrorCurve(tally.genuine(trials.closed).score, pairs(trials.strangers).score).rates()
            axes.plot(*ndtri(np.clip(rates, 1e-4, 1 - 1e-4)), label=name, linewidth=1.2 if axes.lines else 2.5)
    ticks, labels = ndtri(_TICKS / 100), [f"{tick:g}" for tick in _TICKS]
    axes.set(xticks=ticks, xticklabels=labels, yticks=ticks, yticklabels=labels, xlim=ticks[[0, -1]])
    axes.set(ylim=ticks[[1, -1]], title="DET against strangers")
    axes.set(xlabel="Strangers accepted, FMR (%)", ylabel="Genuine probes rejected, FNMR (%)")
    axes.grid(color="0.92")
    if axes.lines:
        axes.legend()


def _identification(page: Page, results: list[dict[str, Any]]) -> None:
    if not (results := [result for result in results if result["identification_curve"]]):
        return
    page.section("Open-set identification", "A dot marks what `identify` gave at its own threshold.")
    with page.plots("FNIR against FPIR", 1, 3.6) as (axes,):
        for result in results:
            points = [*result["identification_curve"], result["identification_curve"][-1] | {"fpir": 1}]
            [line] = axes.step(
                _percents(points, "fpir"), _percents(points, "fnir"), where="post", label=result["matcher"]
            )
            if result["fpir"] is not None:
                axes.plot(100 * result["fpir"], 100 * result["fnir"], "o", color=line.get_color(), clip_on=False)
        axes.set_xscale("symlog", linthresh=1)
        axes.set(xlim=(0, 100), ylim=(-2, 102), xticks=[0, 1, 2, 5, 10, 20, 50], xticklabels=[0, 1, 2, 5, 10, 20, 50])
        axes.set(xlabel="Strangers given a name, FPIR (%)", ylabel="Enrolled people not found, FNIR (%)")
        axes.legend()


def _attempts(page: Page, summary: dict[str, Any]) -> None:
    page.section("Minutes to a decision", wording.attempts_legend(summary))
    page.table(wording.ATTEMPT_CAPTIONS, wording.attempt_rows(summary))
    points = summary["attempts"]["by_minutes"]
    minutes = [point["minutes"] for point in points]
    with page.plots("Accuracy against minutes", height=3.2) as row:
        for axes, who in zip(row, ("owners", "strangers")):
            axes.semilogx(minutes, _percents(points, f"{who}_accepted"), "o-", label="Attempts, by this time")
            axes.semilogx(minutes, _percents(points, f"verify_{who}_accepted"), "s--", label="Plain verify")
            axes.set(xticks=minutes, xticklabels=[f"{own:g}" for own in minutes], ylim=(0, None))
            axes.set(xlabel="Minutes recorded", ylabel=f"{who.capitalize()} accepted (%)")
        row[0].legend()


def _scores(page: Page, trials: Trials, tally: Tally) -> None:
    page.section("Scores", "A stranger is someone whom the gallery and its model never saw.")
    closed, count = pairs(trials.closed), len(tally.names)
    kinds = {"Genuine": closed.score[tally.is_genuine(closed)]}
    others = pairs(trials.strangers) if trials.strangers else closed.where(~tally.is_genuine(closed))
    kinds["Strangers" if trials.strangers else "Other enrolled people"] = others.score
    with page.plots("Score distributions", 1, 2.8) as (axes,):
        edges = np.histogram_bin_edges(np.concatenate(list(kinds.values())), 60)
        for label, scores in kinds.items():
            axes.hist(scores, edges, weights=np.full(len(scores), 100 / len(scores)), alpha=0.6, label=label)
        if trials.decided:
            usual = np.median(np.concatenate([decided.verify for decided in trials.decided]))
            axes.axvline(usual, color="black", linestyle="--", label="Median threshold")
        axes.set(xlabel="Score", ylabel="Trials (%)")
        axes.legend()
    sums, counts, confusion = np.zeros((3, count, count))
    np.add.at(sums, (tally.person[closed.probe], tally.person[closed.enrolled]), closed.score)
    np.add.at(counts, (tally.person[closed.probe], tally.person[closed.enrolled]), 1)
    for block in trials.closed:
        np.add.at(confusion, (tally.person[block.probes], tally.person[block.enrolled[block.scores.argmax(1)]]), 1)
    with page.plots("Score and confusion matrices", height=4.6) as (left, right):
        means, names = sums / np.where(counts, counts, np.nan), tally.names.tolist()
        draw_matrix(left, means, names, "viridis", title="Mean score", xlabel="Enrolled", ylabel="Probe")
        draw_matrix(right, confusion, names, "Blues", title="Confusion", xlabel="Identified as", ylabel="Probe")


def _people(page: Page, people: list[dict[str, Any]]) -> None:
    page.section("People", "Errors are not spread evenly: a few people are hard to match, or easy to imitate.")
    hardest = sorted((p for p in people if p["own_score"] is not None), key=lambda p: p["own_score"])[:_MOST_PEOPLE]
    easiest = sorted(people, key=lambda p: -p["imitated_score"])[:_MOST_PEOPLE]
    page.table(("Hardest to match", "Mean own score"), [(p["subject"], f"{p['own_score']:.2f}") for p in hardest])
    rows = [(p["subject"], f"{p['imitated_score']:.2f}", p["imitated_by"]) for p in easiest]
    page.table(("Easiest to imitate", "Best other score", "Reached by"), rows)


def _tradeoffs(page: Page, lead: dict[str, Any], example: str) -> None:
    page.section(
        "Refusing poor sessions",
        "A trial counts when both its sessions pass. These curves describe this data set: "
        "a limit picked from them needs checking on other people.",
    )
    measures = list(dict.fromkeys(curve["measure"] for curve in lead["by_quality"]))
    for rate, label in (("rank_1", "Rank-1 (%)"), ("eer", "EER (%)")):
        with page.plots(f"{label} against the share refused", len(measures), 2.6) as row:
            for curve in lead["by_quality"]:
                axes, points = row[measures.index(curve["measure"])], curve["points"]
                axes.plot(_percents(points, "refused"), _percents(points, rate), "o-", ms=3, label=curve["rule"])
                axes.set(title=curve["measure"], xlabel="Sessions refused (%)")
                axes.sharey(row[0])
            row[0].set_ylabel(label)
            row[0].legend(title="Rule")
    if points := lead["by_amount"]:
        columns = {
            "Stimuli": [point["stimuli"] for point in points],
            f"{example.capitalize()}s": [point["sub_averages"] for point in points],
            "Rank-1": [wording.percent(point["rank_1"]) for point in points],
            "EER": [wording.percent(point["eer"]) for point in points],
        }
        if points[-1]["stimuli"] == 1:
            del columns["Stimuli"]
        page.section("The amount recorded", "Probes are cut to their first part.")
        page.table(list(columns), zip(*columns.values()))


def _percents(points: list[dict[str, Any]], name: str) -> Any:
    return 100 * np.array([point[name] for point in points], float)
