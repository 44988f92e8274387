"""How a figure is written in a table."""

from benchmarks.results.runs import Figures


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def with_interval(result: Figures, rate: str) -> str:
    if rate not in result["intervals"]:
        return percent(result[rate])
    low, high = result["intervals"][rate]
    return f"{percent(result[rate])} ({100 * low:.1f} to {100 * high:.1f})"


def ranked_first(result: Figures) -> str:
    return f"{result['correct']} of {result['probes']}"
