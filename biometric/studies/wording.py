"""A study's results in words and rows, alike for the terminal and the page."""

from collections.abc import Mapping
from typing import Any

from biometric.evaluation.wording import percent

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
    return f"{comparison['subset']}: {' against '.join(counted)}"


def row(result: Mapping[str, Any]) -> list[str]:
    shares = (percent(result[name]) for name in ("accuracy", "majority", "balanced_accuracy", "permutation_95"))
    p_value = "-" if result["p_value"] is None else f"{result['p_value']:.3f}"
    firsts = (percent(result[name][0]) for name in ("sensitivity", "specificity"))
    return [result["classifier"], *shares, p_value, f"{result['auc']:.3f}", *firsts]
