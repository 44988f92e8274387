"""Error rates from scores that were made elsewhere."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from biometric.commands import options
from biometric.commands.execution import Answer, Table

if TYPE_CHECKING:
    from biometric.api.report import Report

Compared = Annotated[tuple[str, str] | None, Option(metavar="A B", help="Test whether these two matchers differ.")]


def scores(
    files: Annotated[
        list[Path],
        Argument(
            metavar="TRIALS.csv...",
            help="Tables with the columns probe_subject, enrolled_subject and score.",
            show_default=False,
        ),
    ],
    distances: Annotated[bool, Option("--distances", help="A lower score is a better match.")] = False,
    compare: Compared = None,
    report: options.Report = None,
    plots: options.Plots = None,
) -> Answer:
    """Measure error rates from a table of trials."""
    from biometric.api.scores import read_scores
    from biometric.evaluation.reports import benchmark_text

    options.check_report(report, plots)
    found = read_scores(files, distances=distances)
    summary = found.summary
    lines: list[str | Table] = [benchmark_text.SIMULATED] if summary["simulated"] else []
    lines += [benchmark_text.setting(summary), ""]
    lines += [
        Table(benchmark_text.BRIEF_CAPTIONS, list(map(benchmark_text.brief, summary["results"]))),
        benchmark_text.INTERVALS,
        "",
    ]
    lines.append(Table(benchmark_text.TRIAL_CAPTIONS, list(map(benchmark_text.trial_counts, summary["results"]))))
    if compare:
        lines += describe_comparison(found, *compare)
    if report:
        title = f"Scores in {', '.join(file.name for file in files):.80}"
        lines.append(options.describe_report(found._save(report, title, plots)))
    return Answer(summary, lines)


def describe_comparison(report: "Report", a: str, b: str) -> list[str | Table]:
    """Compares two matchers. The result and its warnings also go into the summary, for the JSON and the page."""
    from biometric.evaluation.reports import benchmark_text

    comparison = report._compare(a, b)
    report.summary["warnings"] = [*report.summary["warnings"], *comparison.pop("warnings")]
    report.summary["comparison"] = comparison
    table = Table(benchmark_text.comparison_captions(comparison), benchmark_text.comparison_rows(comparison))
    return ["", table, benchmark_text.comparison_legend(comparison)]
