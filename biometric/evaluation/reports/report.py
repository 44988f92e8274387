"""The page of a benchmark, or of scores from elsewhere."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from biometric.evaluation.data.columns import DAYS
from biometric.evaluation.metrics.trial_list import GENUINE, STRANGER, TrialList
from biometric.evaluation.reports import adaptation_text, benchmark_text, forgeries_text, groups
from biometric.evaluation.reports.curves import draw_det, name_lines
from biometric.evaluation.reports.page import Page, draw_matrix

if TYPE_CHECKING:
    pass

_MOST_CURVES, _MOST_PEOPLE = 6, 5


def write_page(
    summary: dict[str, Any], matchers: Mapping[str, TrialList], title: str, path: Path, plots: str | None = None
) -> list[Path]:
    page = Page(title, plots, summary["simulated"])
    lead, *rest = summary["results"]
    rest.sort(key=lambda result: 1 if result["eer"] is None else result["eer"])
    shown = [lead, *rest[: _MOST_CURVES - 1]]
    if summary["simulated"]:
        page.text(benchmark_text.SIMULATED, warning=True)
    for warning in benchmark_text.last_warnings(summary):
        page.text(warning, warning=True)
    page.text(benchmark_text.setting(summary))
    _headline(page, summary)
    _curves(page, shown, matchers, summary["simulated"])
    if comparison := summary.get("comparison"):
        page.section("Paired comparison", benchmark_text.comparison_legend(comparison))
        page.table(benchmark_text.comparison_captions(comparison), benchmark_text.comparison_rows(comparison))
    for column in summary.get("by", ()):
        _groups(page, summary, column)
    _identification(page, shown)
    _scores(page, lead["matcher"], matchers[lead["matcher"]])
    if lead.get("by_person"):
        _people(page, lead["by_person"])
    if lead.get("by_quality"):
        _quality(page, lead["by_quality"])
    if lead.get("by_amount"):
        _amount(page, lead["by_amount"], summary["example"])
    if "added_faults" in summary:
        page.section("Added faults", benchmark_text.faults_legend(summary))
        page.table(benchmark_text.FAULT_CAPTIONS, benchmark_text.fault_rows(summary))
    if forgeries := summary.get("forgeries"):
        page.section("Informed forgeries", forgeries_text.legend(forgeries))
        page.table(*forgeries_text.table(forgeries))
    if "adaptation" in summary:
        page.section("Templates that learn", adaptation_text.LEGEND)
        page.table(adaptation_text.CAPTIONS, adaptation_text.rows(summary["adaptation"]))
    if "attempts" in summary:
        _attempts(page, summary)
    if benchmark_text.is_benchmark(summary):
        _all_matchers(page, summary)
    if "provenance" in summary:
        page.section("Provenance", "A digest of what was scored, the settings, and the versions of the software.")
        page.table(("Item", "Value"), benchmark_text.provenance_rows(summary["provenance"]))
    return page.save(path)


def _headline(page: Page, summary: dict[str, Any]) -> None:
    if benchmark_text.is_benchmark(summary):
        page.section(f"Headline: {summary['results'][0]['matcher']}", benchmark_text.INTERVALS)
        page.table(("Figure", "Value"), benchmark_text.headline_rows(summary))
    else:
        page.section("Error rates", benchmark_text.INTERVALS)
        page.table(benchmark_text.BRIEF_CAPTIONS, map(benchmark_text.brief, summary["results"]))
        page.table(benchmark_text.TRIAL_CAPTIONS, map(benchmark_text.trial_counts, summary["results"]))


def _curves(page: Page, results: list[dict[str, Any]], matchers: Mapping[str, TrialList], simulated: bool) -> None:
    ranked = any(result["rank_k"] for result in results)
    with page.plots("DET curves and rank curves" if ranked else "DET curves", 2 if ranked else 1) as row:
        draw_det(row[0], {result["matcher"]: matchers[result["matcher"]] for result in results}, simulated)
        if not ranked:
            return
        for place, result in enumerate(results):
            if shares := result["rank_k"]:
                ranks = np.arange(len(shares)) + 1
                row[1].plot(ranks, 100 * np.array(shares), f"C{place}o-", markersize=3, label=result["matcher"])
        row[1].set(title="Rank curve", xlabel="Rank", ylabel="Probes identified by this rank (%)")
        name_lines(row[1])


def _groups(page: Page, summary: dict[str, Any], column: str) -> None:
    page.section(f"By {column}", groups.legend(summary, column))
    if column == DAYS:
        with page.plots("Errors and scores against days", height=3.6) as (errors, scores):
            groups.draw_days(errors, scores, summary["by"][column])
    page.table(*groups.table(column, summary["by"][column]))


def _all_matchers(page: Page, summary: dict[str, Any]) -> None:
    rates = benchmark_text.rates(summary)
    page.section("All matchers", benchmark_text.LEGEND)
    page.table(benchmark_text.captions(summary), map(benchmark_text.overview, summary["results"]))
    rows = [[r["matcher"], *(benchmark_text.with_interval(r, rate) for rate in rates)] for r in summary["results"]]
    page.table(("Matcher", *rates.values()), rows)


def _identification(page: Page, results: list[dict[str, Any]]) -> None:
    if not (results := [result for result in results if result.get("identification_curve")]):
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
        name_lines(axes)


def _attempts(page: Page, summary: dict[str, Any]) -> None:
    page.section("Minutes to a decision", benchmark_text.attempts_legend(summary))
    page.table(benchmark_text.ATTEMPT_CAPTIONS, benchmark_text.attempt_rows(summary))
    points = summary["attempts"]["by_minutes"]
    minutes = [point["minutes"] for point in points]
    label = "SEMI-SYNTHETIC blocks" if summary["attempts"]["semi_synthetic"] else ""
    with page.plots("Accuracy against minutes", height=3.2, label=label) as row:
        for axes, who in zip(row, ("owners", "strangers")):
            axes.semilogx(minutes, _percents(points, f"{who}_accepted"), "o-", label="Attempts, by this time")
            axes.semilogx(minutes, _percents(points, f"verify_{who}_accepted"), "s--", label="Plain verify")
            axes.set(xticks=minutes, xticklabels=[f"{own:g}" for own in minutes], ylim=(0, None))
            axes.set(xlabel="Minutes recorded", ylabel=f"{who.capitalize()} accepted (%)")
        row[0].legend()


def _scores(page: Page, matcher: str, listed: TrialList) -> None:
    page.section(f"Scores: {matcher}", "A stranger is someone whom the gallery and its model never saw.")
    kinds = {"Genuine": listed.of_kind(GENUINE).score}
    kinds["Strangers" if listed.has_strangers else "Other enrolled people"] = listed.impostors().score
    with page.plots("Score distributions", 1, 2.8) as (axes,):
        edges = np.histogram_bin_edges(np.concatenate(list(kinds.values())), 60)
        for label, scores in kinds.items():
            axes.hist(scores, edges, weights=np.full(len(scores), 100 / len(scores)), alpha=0.6, label=label)
        if listed.threshold is not None:
            axes.axvline(listed.threshold, color="black", linestyle="--", label="Median threshold")
        axes.set(xlabel="Score", ylabel="Trials (%)")
        axes.legend()
    if not (searches := listed.searches):
        return
    closed, tally = listed.trials.where(listed.kind != STRANGER), listed.tally
    sums, counts, confusion = np.zeros((3, len(tally.names), len(tally.names)))
    np.add.at(sums, (tally.person[closed.probe], tally.person[closed.enrolled]), closed.score)
    np.add.at(counts, (tally.person[closed.probe], tally.person[closed.enrolled]), 1)
    np.add.at(confusion, (tally.person[searches.probe], searches.best), 1)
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


def _quality(page: Page, curves: list[dict[str, Any]]) -> None:
    page.section(
        "Refusing poor sessions",
        "A trial counts when both its sessions pass. These curves describe this data set: "
        "a limit picked from them needs checking on other people.",
    )
    measures = list(dict.fromkeys(curve["measure"] for curve in curves))
    for rate, label in (("rank_1", "Rank-1 (%)"), ("eer", "EER (%)")):
        with page.plots(f"{label} against the share refused", len(measures), 2.6) as row:
            for curve in curves:
                axes, points = row[measures.index(curve["measure"])], curve["points"]
                axes.plot(_percents(points, "refused"), _percents(points, rate), "o-", ms=3, label=curve["rule"])
                axes.set(title=curve["measure"], xlabel="Sessions refused (%)")
                axes.sharey(row[0])
            row[0].set_ylabel(label)
            row[0].legend(title="Rule")


def _amount(page: Page, points: list[dict[str, Any]], example: str) -> None:
    columns = {
        "Stimuli": [point["stimuli"] for point in points],
        f"{example.capitalize()}s": [point["sub_averages"] for point in points],
        "Rank-1": [benchmark_text.percent(point["rank_1"]) for point in points],
        "EER": [benchmark_text.percent(point["eer"]) for point in points],
    }
    if points[-1]["stimuli"] == 1:
        del columns["Stimuli"]
    page.section("The amount recorded", "Probes are cut to their first part.")
    page.table(list(columns), zip(*columns.values()))


def _percents(points: list[dict[str, Any]], name: str) -> Any:
    return 100 * np.array([point[name] for point in points], float)
