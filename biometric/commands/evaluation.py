"""Commands on whole data sets."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import (
    Dataset,
    Gating,
    Plots,
    ProtocolOptions,
    Reading,
    Report,
    check_report,
    describe_report,
)
from biometric.commands.scores import Compared, describe_comparison
from biometric.support.names import split


def benchmark(
    dataset: Dataset,
    gating: Gating,
    protocol_options: ProtocolOptions,
    reading: Reading,
    matcher: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this matcher, or your own as module:name. Repeatable.")
    ] = None,
    fmr: Annotated[float, Option(help="The false match rate that the thresholds aim for.")] = 0.01,
    gate: Annotated[bool, Option("--gate", help="Score only sessions that pass, and report the rest.")] = False,
    full: Annotated[bool, Option("--full", help="Also put slow matchers against strangers.")] = False,
    end_to_end: Annotated[bool, Option("--end-to-end", help="Enrol and decide as a gallery does.")] = False,
    adapt: Annotated[
        bool, Option("--adapt", help="With --end-to-end: also let templates learn, in time order.")
    ] = False,
    faults: Annotated[bool, Option("--faults", help="Also add recording faults, and count the answers.")] = False,
    forgeries: Annotated[bool, Option("--forgeries", help="Also claim each name with informed forgeries.")] = False,
    attempts: Annotated[bool, Option("--attempts", help="Also decide block by block, and time that.")] = False,
    session_minutes: Annotated[float, Option(min=1, max=90, help="For --attempts: an averaged session's length.")] = 24,
    enrol: Annotated[int, Option("--enrol", "--enroll", min=1, metavar="N", help="Sessions in each template.")] = 1,
    compare: Compared = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Figures by a manifest's column, or by days since enrolment. Repeatable."),
    ] = None,
    report: Report = None,
    plots: Plots = None,
    scores: Annotated[Path | None, Option(metavar="DIR", help="Write every trial's score.")] = None,
    jobs: Annotated[int, Option(min=-1, help="How many processes; -1 for one on each core.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")] = None,
    cache: Annotated[Path | None, Option(metavar="DIR", help="Keep features here, unencrypted, for next time.")] = None,
) -> Answer:
    """Measure accuracy across sessions of a data set."""
    from biometric.api.benchmarking import run_plan
    from biometric.api.dataset import Dataset as Sessions
    from biometric.api.report import Report as Results
    from biometric.evaluation.benchmark import Plan

    check_report(report, plots)
    # The matchers that are compared must run, whether or not --matcher names them.
    names = (*split(matcher), *(compare or ()))
    plan = Plan(names, fmr, gating.gate() if gate or gating.given else None, full, faults=faults, enrol=enrol)
    plan = replace(plan, attempts=attempts, session_minutes=session_minutes, end_to_end=end_to_end, adapt=adapt)
    plan = replace(plan, forgeries=forgeries, by=by or ())
    outcome = run_plan(Sessions._of(dataset, reading.options(), protocol_options.spec()), plan, jobs, dask, cache)
    found = Results._of(outcome)
    lines = describe_benchmark(found.summary)
    if compare:
        default = outcome.corpus.modality.default_matcher
        lines += describe_comparison(found, *(default if name == "default" else name for name in compare))
    if report:
        from biometric.evaluation.reports.report import write_page

        title = f"Benchmark of {dataset.resolve().name}"
        lines.append(describe_report(write_page(found.summary, found._matchers, title, report, plots)))
    if scores:
        found.save_scores(scores)
        lines.append(f"Wrote the scores to {scores}.")
    return Answer(found.summary, lines)


def describe_benchmark(summary: dict[str, Any], detailed: bool = True) -> list[str | Table]:
    from biometric.evaluation.reports import adaptation_text, benchmark_text, forgeries_text, groups

    lead = summary["results"][0]
    lines: list[str | Table] = [benchmark_text.SIMULATED] if summary["simulated"] else []
    lines += [benchmark_text.setting(summary), ""]
    lines += [
        Table(benchmark_text.captions(summary), list(map(benchmark_text.overview, summary["results"]))),
        benchmark_text.LEGEND,
    ]
    if detailed:
        rows = benchmark_text.headline_rows(summary)
        lines += ["", Table((lead["matcher"], "Value (95% interval)"), rows)]
    for column, own in summary.get("by", {}).items():
        lines += ["", groups.legend(summary, column), Table(*groups.table(column, own))]
    if "added_faults" in summary:
        lines += [
            "",
            benchmark_text.faults_legend(summary),
            Table(benchmark_text.FAULT_CAPTIONS, benchmark_text.fault_rows(summary)),
        ]
    if forgeries := summary.get("forgeries"):
        lines += ["", forgeries_text.legend(forgeries), Table(*forgeries_text.table(forgeries))]
    if "adaptation" in summary:
        lines += [
            "",
            adaptation_text.LEGEND,
            Table(adaptation_text.CAPTIONS, adaptation_text.rows(summary["adaptation"])),
        ]
    if "attempts" in summary:
        lines += [
            "",
            benchmark_text.attempts_legend(summary),
            Table(benchmark_text.ATTEMPT_CAPTIONS, benchmark_text.attempt_rows(summary)),
        ]
        lines += ["", Table(benchmark_text.MINUTE_CAPTIONS, benchmark_text.minute_rows(summary))]
    return lines


def check(dataset: Dataset, protocol_options: ProtocolOptions, reading: Reading) -> Answer:
    """Find recordings filed twice, or under the wrong person."""
    from biometric.evaluation.data.checking import find_copies, find_suspects
    from biometric.evaluation.data.loading import load_corpus

    corpus = load_corpus(dataset, reading.options(), protocol_options.spec(), marked_copies=True)
    copies = [[one.path, other.path] for one, other in find_copies(corpus)]
    suspects, warnings = find_suspects(corpus), list(corpus.notes)
    if suspects is None:
        suspects = []
        warnings.append("Look-alikes were not searched for: that takes six people.")
    lines: list[str | Table] = [f"{len(corpus.sessions)} sessions: {len(copies)} copies, {len(suspects)} suspects."]
    if copies:
        lines += ["", Table(("This file", "is the same recording as"), copies)]
    rows = [
        (
            f"{s['subject']}/{s['session']}",
            f"{s['looks_like']}/{s['looks_like_session']}",
            f"{s['score']:.2f}",
            "-" if s["own_score"] is None else f"{s['own_score']:.2f}",
        )
        for s in suspects
    ]
    lines += ["", Table(("This session", "looks like", "Score", "Own score"), rows)] if rows else []
    return Answer({"copies": copies, "suspects": suspects, "warnings": warnings}, lines)
