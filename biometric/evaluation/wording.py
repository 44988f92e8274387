"""A benchmark's summary in words and rows, alike for the terminal and the page."""

from collections.abc import Mapping
from typing import Any

SIMULATED = "SIMULATED data, which says nothing about accuracy."
RATES = {
    "rank_1": "Rank-1",
    "rank_3": "Rank-3",
    "single_rank_1": "Rank-1, one sub-average",
    "eer": "EER against strangers",
    "fnmr_at_1pct_fmr": "FNMR at 1% FMR",
    "fmr": "FMR at verify's threshold",
    "fnmr": "FNMR at verify's threshold",
    "detection_rate": "Identify: detection rate",
    "false_alarm_rate": "Identify: false alarms",
}
OVERVIEW = ("Matcher", "Rank-1", "One sub-average", "EER", "FNMR at 1%", "Real FMR", "Real FNMR", "Raw EER")
LEGEND = (
    "EER and FNMR at 1% FMR are against strangers. Real: at the product's own threshold. "
    "Raw EER: unnormalised scores, with other enrolled people as impostors. For EEG a sub-average is one window."
)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def with_interval(result: Mapping[str, Any], rate: str) -> str:
    if result[rate] is None:
        return "-"
    low, high = result["intervals"][rate]
    return f"{result[rate]:.1%} ({100 * low:.1f} to {100 * high:.1f})"


def overview(result: Mapping[str, Any]) -> list[str]:
    counts = (f"{result[f'{kind}correct']} of {result[f'{kind}probes']}" for kind in ("", "single_"))
    rates = (percent(result[name]) for name in ("eer", "fnmr_at_1pct_fmr", "fmr", "fnmr", "raw_eer"))
    return [result["matcher"], *counts, *rates]


def setting(summary: Mapping[str, Any]) -> str:
    refused = len(summary["refused"])
    gate = f"The gate refused {refused} ({refused / summary['sessions']:.0%})." if summary["gated"] else "No gate."
    return "SAME-DAY figures. " * summary["same_day"] + (
        f"{summary['people']} people, {summary['sessions']} sessions; {summary['protocol']}. {gate} "
        f"Chance is {percent(1 / summary['people'])}; thresholds aim at {100 * summary['target_fmr']:g}% FMR."
    )
