"""A study's results in words and rows, alike for the terminal and the page."""

from collections.abc import Iterator, Mapping
from typing import Any

from biometric.evaluation.reports.benchmark_text import SIMULATED, percent

CAPTIONS = (
    "Classifier",
    "Accuracy",
    "Majority",
    "Balanced",
    "Chance (95%)",
    "p",
    "AUC",
    "Sensitivity",
    "Specificity",
)
LEGEND = (
    "Balanced: the mean of the classes' sensitivities. Chance and p hold it against permuted labels. "
    "Sensitivity and specificity are the first class's."
)


def setting(summary: Mapping[str, Any]) -> str:
    dropped = ", ".join(f"{count} for {cause}" for cause, count in summary["dropped"].items() if count) or "none"
    return (
        f"{summary['people']} {'person' if summary['people'] == 1 else 'people'}, "
        f"{len(summary['channels'])} channels, {summary['epochs']} epochs "
        f"(dropped: {dropped}); {summary['recipe']['validation']['scheme']} validation."
    )


def title(comparison: Mapping[str, Any]) -> str:
    counted = (f"{name} ({count})" for name, count in zip(comparison["classes"], comparison["epochs"]))
    name = ", ".join(filter(None, [comparison["task"], comparison["subset"]]))
    return f"{name}: {' against '.join(counted)}"


def preview(summary: Mapping[str, Any]) -> Iterator[str]:
    """The results with the true labels, which are known long before their chance levels."""
    if summary["simulated"]:
        yield SIMULATED
    for comparison in summary["comparisons"]:
        yield title(comparison)
        for result in comparison["results"]:
            balanced = percent(result["balanced_accuracy"])
            yield f"  {result['classifier']}: balanced accuracy {balanced}, AUC {result['auc']:.3f}"
    yield f"Finding the chance level from {summary['recipe']['validation']['permutations']} permutations."


def settings(recipe: Mapping[str, Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """A row for each setting, and for each entry of a table such as `labels.classes`."""
    for section, own in recipe.items():
        yield from _settings(section, own)


def _settings(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from _settings(f"{name}.{key}", item)
    elif isinstance(value, tuple) and not name.startswith(("model.", "features.sets")):
        yield name, " to ".join(map(_plain, value))
    elif isinstance(value, list | tuple | Mapping):
        yield name, ", ".join(map(_plain, value)) or "not set"
    else:
        yield name, _plain(value) or "not set"


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def row(result: Mapping[str, Any]) -> list[str]:
    shares = (percent(result[name]) for name in ("accuracy", "majority", "balanced_accuracy", "permutation_95"))
    p_value = "-" if result["p_value"] is None else f"{result['p_value']:.3f}"
    firsts = (percent(result[name][0]) for name in ("sensitivity", "specificity"))
    return [result["classifier"], *shares, p_value, f"{result['auc']:.3f}", *firsts]
