"""The tables of docs/results.md. To add one, write its function, list it in `TABLES`, and mark its place there."""

from collections.abc import Callable

from benchmarks.results import enrolment_length, ensemble, paper, raw
from benchmarks.results.adaptation import adaptation, every_order
from benchmarks.results.cells import percent, ranked_first, with_interval
from benchmarks.results.challenge import challenge
from benchmarks.results.forgeries import forgeries
from benchmarks.results.markers import Rows
from benchmarks.results.runs import Figures, Runs
from biometric.features.spectrograms import FEATURES

OTTAWA, GRAZ = "ottawa-ffr", "graz-2b"


def headline(runs: Runs) -> Rows:
    results = [runs.results(dataset, "default", end_to_end=True)[0] for dataset in (OTTAWA, GRAZ)]
    labels = {
        "fte": "Enrolments refused (FTE)",
        "fta": "Probes told to retry (FTA)",
        "fnmr": "Genuine claims rejected (FNMR)",
        "gfrr": "Genuine claims that failed for any reason (GFRR)",
        "fmr": "Strangers' claims accepted (FMR)",
        "fnir": "Enrolled people whom `identify` missed (FNIR)",
        "fpir": "Strangers whom `identify` named (FPIR)",
    }
    rows = [[label, *(with_interval(result, rate) for result in results)] for rate, label in labels.items()]
    return [["End to end", "Ottawa FFRs", "Graz EEG"], *rows]


def default_matcher(runs: Runs) -> Rows:
    result = runs.results(OTTAWA)[0]
    rates = [with_interval(result, rate) for rate in ("rank_1", "eer", "fnmr_at_1pct_fmr")]
    return [
        ["Matcher", "Rank-1", "EER", "FNMR at 1% FMR", "Cllr, bits", "Once calibrated", "Minimum Cllr"],
        [
            f"`{result['matcher']}`",
            *rates,
            *(f"{result[cost]:.2f}" for cost in ("cllr", "calibrated_cllr", "min_cllr")),
        ],
    ]


_RANK_CAPTIONS = ["Matcher", "Sessions, of 28", "Sub-averages, of 56", "Paper"]


def _ranks(result: Figures) -> list[object]:
    sub_averages = f"{result['single_correct']} ({result['single_rank_1']:.0%})"
    sessions = f"{result['correct']} ({result['rank_1']:.0%})"
    return [f"`{result['matcher']}`", sessions, sub_averages, paper.RANK_1.get(result["matcher"], "")]


def matchers(runs: Runs) -> Rows:
    rows = []
    for result in runs.results(OTTAWA):
        own_threshold = f"{result['fmr']:.1%}, {result['fnmr']:.0%}"
        rows.append([*_ranks(result), percent(result["eer"]), f"{result['fnmr_at_1pct_fmr']:.0%}", own_threshold])
    return [[*_RANK_CAPTIONS, "EER", "FNMR at 1% FMR", "Own threshold"], *rows]


def xgboost(runs: Runs) -> Rows:
    rows: list[list[object]] = []
    for features in FEATURES:
        ours, printed = map(_ranks, runs.results(OTTAWA, f"xgboost-{features}", f"xgboost-paper-{features}"))
        rows.append([*ours, *printed[1:3]])
    return [[*_RANK_CAPTIONS, "At a rate of 1: sessions", "Sub-averages"], *rows]


def networks(runs: Runs) -> Rows:
    return [_RANK_CAPTIONS, *map(_ranks, runs.results(OTTAWA, *(f"cnn-{number}" for number in range(1, 10))))]


def faults(runs: Runs) -> Rows:
    rows = []
    for row in runs.summary(OTTAWA, "default", faults=True)["added_faults"]:
        strangers, enrolled = f"{row['strangers_accepted']}/{row['claims']}", f"{row['enrolled']}/{row['enrolments']}"
        rows.append([row["fault"], strangers, row["accepted"], row["rejected"], row["retry"], enrolled])
    return [["Added fault", "Strangers accepted", "Genuine accepted", "Rejected", "Retry", "Enrolled unforced"], *rows]


def attempts(runs: Runs) -> Rows:
    rows = [["Data", "Genuine claims accepted", "Median minutes", "Strangers' claims accepted", "Median minutes"]]
    for dataset, label in {OTTAWA: "Ottawa, 15 s blocks, **semi-synthetic**", GRAZ: "Graz, 4 s windows"}.items():
        played = runs.summary(dataset, "default", attempts=True, end_to_end=True)["attempts"]
        row = [label]
        for claims in (played["owners"], played["strangers"]):
            low, high = (f"{100 * share:.1f}" for share in claims["accept_interval"])
            row += [f"{claims['accept']} of {claims['claims']} ({low} to {high}%)", f"{claims['median_minutes']:.2f}"]
        rows.append(row)
    return rows


def minutes(runs: Runs) -> Rows:
    lengths = runs.summary(OTTAWA, "default", attempts=True, end_to_end=True)["attempts"]["by_minutes"]
    labels = {
        "owners_accepted": "Attempts: genuine accepted by then",
        "strangers_accepted": "Attempts: strangers",
        "verify_owners_accepted": "Plain `verify`: genuine accepted",
        "verify_strangers_accepted": "Plain `verify`: strangers",
    }
    rows = [[label, *(percent(length[key]) for length in lengths)] for key, label in labels.items()]
    return [["Minutes of Ottawa, **semi-synthetic**", *(f"{length['minutes']:g}" for length in lengths)], *rows]


def _by_matcher(runs: Runs, dataset: str, *names: str) -> Rows:
    rows = [
        [f"`{result['matcher']}`", ranked_first(result), percent(result["single_rank_1"])]
        + [with_interval(result, "eer") or percent(result["raw_eer"])]
        + [percent(result[rate]) for rate in ("fmr", "fnmr", "fpir", "fnir")]
        for result in runs.results(dataset, *names)
    ]
    return [["Matcher", "Sessions first", "Examples first", "EER", "FMR", "FNMR", "FPIR", "FNIR"], *rows]


TABLES: dict[str, Callable[[Runs], Rows]] = {
    "headline": headline,
    "band": raw.band,
    "default-matcher": default_matcher,
    "matchers": matchers,
    "faults": faults,
    "attempts": attempts,
    "minutes": minutes,
    "enrolment-length": enrolment_length.ottawa,
    "enrolment-length-eeg": enrolment_length.graz,
    "graz": lambda runs: _by_matcher(runs, GRAZ, "eeg-spectral", "eeg-covariance"),
    "muse-cueing": lambda runs: _by_matcher(runs, "muse-cueing", "eeg-spectral", "eeg-covariance"),
    "ssvep": lambda runs: _by_matcher(runs, "ssvep"),
    "muse": lambda runs: _by_matcher(runs, "muse-erp"),
    "perg": lambda runs: _by_matcher(runs, "perg", "likelihood", "pcc-time"),
    "tone-abr": lambda runs: _by_matcher(runs, "tone-abr", "likelihood", "pcc-time"),
    "challenge": challenge,
    "forgeries": forgeries,
    "every-order": every_order,
    "adaptation": adaptation,
    "bagging": ensemble.bagging,
    "xgboost": xgboost,
    "networks": networks,
}
