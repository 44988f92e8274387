"""Commands on whole data sets."""

from typing import Annotated, Any

from typer import Option

from biometric.commands.options import Dataset, Reading, Wishing, split
from biometric.commands.running import Answer, Table


def benchmark(
    dataset: Dataset,
    wishing: Wishing,
    reading: Reading,
    matcher: Annotated[list[str] | None, Option(metavar="NAME", help="Run only this matcher. Repeatable.")] = None,
) -> Answer:
    """Measure accuracy across sessions of a data set."""
    from biometric.evaluation.benchmark import run_benchmark
    from biometric.evaluation.corpus import load_corpus

    outcome = run_benchmark(load_corpus(dataset, reading.options(), wishing.wishes()), split(matcher))
    return Answer(outcome, describe_benchmark(outcome))


def describe_benchmark(outcome: dict[str, Any]) -> list[str | Table]:
    rows = [(r["matcher"], f"{r['correct']} of {r['probes']}", f"{r['eer']:.1%}") for r in outcome["results"]]
    label = "SIMULATED data, which says nothing about accuracy. " if outcome["simulated"] else ""
    return [label + outcome["protocol"], Table(("Matcher", "Rank-1", "EER"), rows)]
