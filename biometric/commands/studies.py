"""Commands that decode a condition from EEG."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from biometric.commands.execution import Answer, Table, printable
from biometric.commands.options import Plots, Report, check_report, describe_report
from biometric.support.errors import BiometricError


def init(
    name: Annotated[str, Argument(help="voices, music, phonemes or erp.", show_default=False)],
    file: Annotated[Path | None, Argument(help="Where to write it. Else NAME.toml.", show_default=False)] = None,
) -> Answer:
    """Write a recipe to edit."""
    from biometric.studies.recipe import example

    text, file = example(name), file or Path(f"{name}.toml")
    if file.exists():
        raise BiometricError(f"{file} already exists.", "choose another name; nothing is overwritten.")
    file.write_text(text, encoding="utf-8")
    return Answer({"recipe": str(file)}, [f"Wrote {file}. Point it at your manifest, then: biometric study run {file}"])


def run(
    recipe: Annotated[Path, Argument(metavar="STUDY.toml", show_default=False)],
    jobs: Annotated[int, Option(min=-1, help="How many processes; -1 for one on each core.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")] = None,
    report: Report = None,
    plots: Plots = None,
) -> Answer:
    """Run a recipe."""
    from biometric.evaluation.reports.benchmark_text import SIMULATED
    from biometric.studies import study_text
    from biometric.studies.study import run_study
    from biometric.support.workers import workers

    def preview(summary: dict[str, Any]) -> None:
        # On standard error, so that standard output holds the answer alone.
        print(*map(printable, study_text.preview(summary)), sep="\n", file=sys.stderr, flush=True)

    check_report(report, plots)
    with workers(jobs or 1, dask):
        summary = run_study(recipe, preview)
    lines: list[str | Table] = [SIMULATED] if summary["simulated"] else []
    lines.append(study_text.setting(summary))
    for comparison in summary["comparisons"]:
        lines += [
            "",
            study_text.title(comparison),
            Table(study_text.CAPTIONS, list(map(study_text.row, comparison["results"]))),
        ]
        for kind, ranked in comparison["rankings"].items():
            if len(ranked) > 1:
                lines.append(f"Top {kind}: {', '.join(entry['name'] for entry in ranked[:3])}")
    lines += ["", study_text.LEGEND]
    if report:
        from biometric.studies.report import write_report

        lines.append(describe_report(write_report(summary, f"Study: {recipe.stem}", report, plots)))
    return Answer(summary, lines)
