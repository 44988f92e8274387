"""A benchmark's summary in words and rows, alike for the terminal and the page."""

import json
from collections.abc import Mapping
from typing import Any

SIMULATED = "SIMULATED data, which says nothing about accuracy."
_RATES = {
    "rank_1": "Rank-1, closed set",
    "rank_3": "Rank-3",
    "single_rank_1": "Rank-1, one {example}",
    "eer": "EER against strangers",
    "fnmr_at_1pct_fmr": "FNMR at 1% FMR",
    "fmr": "FMR at verify's threshold",
    "fnmr": "FNMR at verify's threshold",
    "fpir": "FPIR at identify's threshold: strangers named",
    "fnir": "FNIR at identify's threshold: people not found",
}
_END_TO_END_RATES = {
    "fte": "FTE: enrolments refused",
    "fta": "FTA: genuine claims told to retry, or unreadable",
    "gfrr": "GFRR: genuine claims that failed for any reason",
}
_CAPTIONS = (
    "Matcher",
    "Rank-1",
    "One {example}",
    "EER",
    "FNMR at 1%",
    "Strangers accepted",
    "Owners rejected",
    "Closed-set EER",
)
LEGEND = (
    "EER and FNMR at 1% FMR are against strangers. Accepted and rejected: at the threshold that a gallery sets. "
    "Closed-set EER: on the matcher's own scores, with other enrolled people as the impostors."
)
INTERVALS = "In brackets: 95% intervals, from resampling people."
_BRIEF = {"rank_1": "Rank-1", "eer": "EER", "fnmr_at_1pct_fmr": "FNMR at 1% FMR"}
BRIEF_CAPTIONS = ("Matcher", *_BRIEF.values())
TRIAL_CAPTIONS = ("Matcher", "People", "Genuine trials", "Impostor trials", "Impostors", "Minimum Cllr (bits)")
_IMPOSTORS = {"strangers": "strangers", "enrolled": "other enrolled people"}
_MOST_WARNINGS = 10


def is_benchmark(summary: Mapping[str, Any]) -> bool:
    """Else it sums up scores from elsewhere, of which only the trials are known."""
    return "protocol" in summary


def last_warnings(summary: Mapping[str, Any]) -> list[str]:
    """The last ones concern the whole data set."""
    warnings = list(dict.fromkeys(summary["warnings"]))
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        return [*warnings[more:], f"… and {more} more, which the JSON lists."]
    return warnings


def rates(summary: Mapping[str, Any]) -> dict[str, str]:
    """For each rate's key, its name in words."""
    named = _RATES | (_END_TO_END_RATES if summary.get("end_to_end") else {})
    return {key: text.format_map(summary) for key, text in named.items()}


def captions(summary: Mapping[str, Any]) -> list[str]:
    """Those of `overview`."""
    return [caption.format_map(summary) for caption in _CAPTIONS]


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def with_interval(result: Mapping[str, Any], rate: str) -> str:
    if result[rate] is None:
        return "-"
    low, high = result["intervals"][rate]
    return f"{result[rate]:.1%} ({100 * low:.1f} to {100 * high:.1f})"


def headline_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Those of the first matcher."""
    lead = summary["results"][0]
    rows = [(text, with_interval(lead, rate)) for rate, text in rates(summary).items()]
    costs = {
        "Cllr of the scores (bits)": lead["cllr"],
        "Cllr once calibrated (bits)": lead["calibrated_cllr"],
        "Minimum Cllr (bits)": lead["min_cllr"],
    }
    return rows + [(text, "-" if cost is None else f"{cost:.3f}") for text, cost in costs.items()]


def overview(result: Mapping[str, Any]) -> list[str]:
    counts = (f"{result[f'{kind}correct']} of {result[f'{kind}probes']}" for kind in ("", "single_"))
    shares = (percent(result[name]) for name in ("eer", "fnmr_at_1pct_fmr", "fmr", "fnmr", "raw_eer"))
    return [result["matcher"], *counts, *shares]


def brief(result: Mapping[str, Any]) -> list[str]:
    return [result["matcher"], *(with_interval(result, rate) for rate in _BRIEF)]


def trial_counts(result: Mapping[str, Any]) -> list[object]:
    counts = (result[key] for key in ("matcher", "people", "genuine_trials", "impostor_trials"))
    return [*counts, _IMPOSTORS[result["impostors"]], f"{result['min_cllr']:.3f}"]


def comparison_captions(comparison: Mapping[str, Any]) -> list[str]:
    return ["Rate", comparison["a"], comparison["b"], "Difference in points (95% interval)", "p"]


def comparison_rows(comparison: Mapping[str, Any]) -> list[list[str]]:
    return [
        [
            _BRIEF[row["rate"]],
            percent(row["a"]),
            percent(row["b"]),
            f"{100 * row['difference']:+.1f} ({100 * row['low']:+.1f} to {100 * row['high']:+.1f})",
            "<0.001" if row["p_value"] < 0.001 else f"{row['p_value']:.3f}",
        ]
        for row in comparison["rates"]
    ]


def comparison_legend(comparison: Mapping[str, Any]) -> str:
    return (
        f"{comparison['a']} minus {comparison['b']}, paired over {comparison['people']} people, against "
        f"{_IMPOSTORS[comparison['impostors']]}. Each p is two-sided, and not corrected for multiple tests."
    )


def provenance_rows(provenance: Mapping[str, Any]) -> list[tuple[str, str]]:
    settings = [(name, json.dumps(value, ensure_ascii=False)) for name, value in provenance["settings"].items()]
    return [("Data, SHA-256", provenance["data_sha256"]), *settings, *provenance["versions"].items()]


def setting(summary: Mapping[str, Any]) -> str:
    if not is_benchmark(summary):
        negated = " They are distances, and were negated." if summary["distances"] else ""
        return f"Scores of {summary['people']} people, taken as given: how they were made is not checked.{negated}"
    refused = len(summary["refused"])
    gate = f"The gate refused {refused} ({refused / summary['sessions']:.0%})." if summary["gated"] else "No gate."
    if summary["end_to_end"]:
        gate = "End to end: people were enrolled and claims decided as in a gallery. Ranks and EERs have no gate."
    if failed := len(summary.get("failures_to_acquire", ())):
        counted = "count in FTE, FTA and GFRR" if summary["end_to_end"] else "are in no figure"
        gate += f" Failures to acquire: {failed} more session(s) could not be used, and {counted}."
    several = f", {summary['enrol']} to a template" if summary["enrol"] > 1 else ""
    same_day = "SAME-DAY figures. " if summary["same_day"] else ""
    return (
        f"{same_day}{summary['people']} people, {summary['sessions']} sessions{several}; {summary['protocol']}. {gate} "
        f"Chance is {percent(1 / summary['people'])}; thresholds aim at {100 * summary['target_fmr']:g}% FMR."
    )


FAULT_CAPTIONS = ("Added fault", "Strangers accepted", "Owners accepted", "rejected", "told to retry", "Enrol unforced")


def faults_legend(summary: Mapping[str, Any]) -> str:
    return (
        f"ADDED FAULTS: these recordings were altered, and scored by {summary['results'][0]['matcher']} with the gate "
        "on. Strangers have the same fault as the enrolled session that they claim. Owners were enrolled without it."
    )


def fault_rows(summary: Mapping[str, Any]) -> list[list[object]]:
    return [
        [
            row["fault"],
            f"{row['strangers_accepted']} of {row['claims']}",
            f"{row['accepted']} of {row['probes']}",
            row["rejected"],
            row["retry"],
            f"{row['enrolled']} of {row['enrolments']}",
        ]
        for row in summary["added_faults"]
    ]


ATTEMPT_CAPTIONS = ("Claims of", "Accepted", "Rejected", "Told to retry", "Median minutes", "Nine in ten by")
MINUTE_CAPTIONS = ("Minutes", "Attempts: owners accepted", "strangers", "Plain verify: owners accepted", "strangers")
MINUTE_RATES = ("owners_accepted", "strangers_accepted", "verify_owners_accepted", "verify_strangers_accepted")


def attempts_legend(summary: Mapping[str, Any]) -> str:
    attempts = summary["attempts"]
    made = "SEMI-SYNTHETIC: blocks were split from averages, with added noise. " if attempts["semi_synthetic"] else ""
    return f"Attempts, scored by {attempts['matcher']} with the gate on. {made}No real amplifier has been tried."


def attempt_rows(summary: Mapping[str, Any]) -> list[list[object]]:
    rows = []
    for who in ("owners", "strangers"):
        own = summary["attempts"][who]
        times = (f"{own[name]:.2f}" for name in ("median_minutes", "minutes_for_90pct"))
        rows.append([who, f"{own['accept']} of {own['claims']}", own["reject"], own["retry"], *times])
    return rows


def minute_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    points = summary["attempts"]["by_minutes"]
    return [[f"{point['minutes']:g}", *(percent(point[rate]) for rate in MINUTE_RATES)] for point in points]
